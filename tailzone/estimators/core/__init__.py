"""What every method stands on: inputs, the budgeted model call, results and intervals."""
