"""The problem as plain data: events, targets and runs."""
