"""Models of outputs that differ from run to run: their level, their spread and their shape."""
