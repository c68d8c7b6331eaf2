name: Portal frame against its targets
inputs:
  wind:    {distribution: gumbel, mean: 90, cov: 0.30, characteristic: 0.98}
  gravity: {distribution: normal, mean: 600, cov: 0.12}
  fy:      {distribution: lognormal, mean: 355, cov: 0.08}
  E:       {distribution: lognormal, mean: 205, cov: 0.04}
  depth: 0.26
  intensity: 1
simulator: {kind: python, function: "frame.py:simulate"}
limit_states:
  drift:    {failure: drift > 0.01, target: {probability: 1e-2}}
  strength: {failure: util > 0.9, target: {reliability_index: 3}}
outcomes:
  - {contains: no convergence, means: failure}
seed: 0
