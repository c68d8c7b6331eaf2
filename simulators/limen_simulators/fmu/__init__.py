"""The `fmu` simulator."""
