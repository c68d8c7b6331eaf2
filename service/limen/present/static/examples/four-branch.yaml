# Waarts's series system as one margin: four failure regions, with kinks between them.
# The true probability is 2.223e-3.
name: Four-branch
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
simulator:
  kind: expression
  outputs:
    g: >-
      min(3 + 0.1 * (x1 - x2)^2 - (x1 + x2) / sqrt(2),
          3 + 0.1 * (x1 - x2)^2 + (x1 + x2) / sqrt(2),
          x1 - x2 + 7 / sqrt(2),
          x2 - x1 + 7 / sqrt(2))
failure: g < 0
seed: 0
