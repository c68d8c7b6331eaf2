"""Ask and tell: the state that a study carries from round to round, and its stop."""
