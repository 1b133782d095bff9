"""The user's own simulator: a Python function, a command, or a program fed by a template."""
