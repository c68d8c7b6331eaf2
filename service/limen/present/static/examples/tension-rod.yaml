# A steel rod in tension (N, mm, MPa). How likely is its stress to pass its yield strength?
name: Tension rod
inputs:
  force:    {distribution: gumbel, mean: 60000, cov: 0.15}
  diameter: {distribution: normal, mean: 20, std: 0.3}
  strength: {distribution: lognormal, mean: 355, cov: 0.07}
simulator:
  kind: expression
  outputs:
    stress: force / (pi * diameter^2 / 4)
failure: stress > strength
stop: {tolerance: 0.05, max_evaluations: 100}
