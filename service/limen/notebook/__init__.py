"""`limen.run`, for scripts and notebooks: functions that run in place, progress, and results."""
