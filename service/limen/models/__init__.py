"""Gaussian processes that stand in for a margin, or for a yes-or-no outcome."""
