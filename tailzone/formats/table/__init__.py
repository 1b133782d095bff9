"""The one reader of tables. A format gives it a vocabulary, and keeps only its own checks."""
