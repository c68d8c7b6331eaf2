"""Earlier runs."""

Point = dict[str, float]
Outputs = dict[str, float]
