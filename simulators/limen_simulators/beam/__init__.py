"""A clamped beam under a sudden uniform load, by nonlinear dynamic finite elements."""

from limen_simulators.beam.simulator import BeamSimulator, History, peak_deflection, time_history

__all__ = ["BeamSimulator", "History", "peak_deflection", "time_history"]
