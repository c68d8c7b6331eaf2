# The lightest columns with which the frame meets both of its targets.
name: Lightest portal frame
design_variables:
  depth: {lower: 0.22, upper: 0.4, unit: m}
inputs:
  wind:    {distribution: gumbel, mean: 90, cov: 0.30, unit: kN}
  gravity: {distribution: normal, mean: 600, cov: 0.12, unit: kN}
  fy:      {distribution: lognormal, mean: 355, cov: 0.08, unit: MPa}
  E:       {distribution: lognormal, mean: 205, cov: 0.04, unit: GPa}
simulator: {kind: python, function: "frame.py:simulate"}
limit_states:
  drift:    {failure: drift > 0.01, target: {probability: 1e-2}}
  strength: {failure: util > 0.9, target: {reliability_index: 3.8}}
outcomes:
  - {contains: no convergence, means: failure}
# Kilograms of steel in two columns of 4 m.
minimize: 2 * 4 * 7850 * (2 * 0.2 * 0.014 + 0.009 * (depth - 0.028))
seed: 0
