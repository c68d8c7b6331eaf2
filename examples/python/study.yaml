# A Python function as the simulator. The true probability is 2.861e-2.
name: Oscillator
inputs:
  mass:               {distribution: normal, mean: 1.0, std: 0.05}
  primary_spring:     {distribution: normal, mean: 1.0, std: 0.1}
  secondary_spring:   {distribution: normal, mean: 0.1, std: 0.01}
  yield_displacement: {distribution: normal, mean: 0.5, std: 0.05}
  force:              {distribution: normal, mean: 1.0, std: 0.2}
  pulse:              {distribution: normal, mean: 1.0, std: 0.2}
simulator: {kind: python, function: "oscillator.py:simulate"}
failure: peak > 3 * yield_displacement
seed: 0
