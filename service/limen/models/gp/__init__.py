"""Gaussian-process regression: kernels, trends, likelihood and the choice among them."""
