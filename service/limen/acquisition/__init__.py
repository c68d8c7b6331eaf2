"""Where to run next: the initial design, the criteria, and exploration."""
