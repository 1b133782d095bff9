"""What every kind of case shares: scenario files, distributions, the case, its runner and its stored result."""
