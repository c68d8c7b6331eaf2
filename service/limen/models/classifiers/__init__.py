"""Regions in which runs give a side and no number."""
