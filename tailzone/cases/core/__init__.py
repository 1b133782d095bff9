"""What every kind of case shares: scenario files, laws, the run and its stored result."""
