"""Reports of conjunctions: one in full, or many ranked by risk."""
