"""A study as it was understood, and its likely slips. Neither takes a run."""
