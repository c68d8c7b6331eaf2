"""Studies with design variables: curves of Pf, and the cheapest design that meets its targets."""
