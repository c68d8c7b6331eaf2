"""The `command` simulator: write templates, run a program, read its results."""
