"""Where and how the model runs: in this process, on an executor, through a journal."""
