"""A response with kinks or jumps, as several smooth pieces."""
