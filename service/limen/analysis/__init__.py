"""Answers from a fitted surrogate, at no new run, and the plan of an independent check."""
