"""Physics on arrays. No files, no estimators."""
