"""The cheapest design on the surrogates."""
