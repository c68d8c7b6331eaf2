"""Submit, steer and ask: what every front stands on, with no HTTP in it."""
