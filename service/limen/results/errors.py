class PlanningError(RuntimeError):
    """The study cannot go on, or cannot answer yet. The message is for its user."""
