"""Result -> figures, tables and PDF. Nothing here calls a model."""
