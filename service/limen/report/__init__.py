"""A study as one HTML file, for a reviewer to check and sign."""
