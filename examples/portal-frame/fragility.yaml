name: Fragility of a portal frame
design_variables:
  intensity: {lower: 0.6, upper: 3}
inputs:
  wind:    {distribution: gumbel, mean: 90, cov: 0.30}
  gravity: {distribution: normal, mean: 600, cov: 0.12}
  fy:      {distribution: lognormal, mean: 355, cov: 0.08}
  E:       {distribution: lognormal, mean: 205, cov: 0.04}
  depth: 0.26
simulator: {kind: python, function: "frame.py:simulate"}
limit_states:
  drift: drift > 0.01
  strength: util > 0.9
  collapse: no_value
outcomes:
  - {contains: no convergence, means: failure}
design: {batch_size: 12}
stop: {tolerance: 0.2, max_evaluations: 150}
seed: 0
