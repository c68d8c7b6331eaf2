# The system of four-branch.yaml, with an output for each branch. Each branch is smooth and
# gets a surrogate of its own, so fewer runs are needed. The true probability is 2.223e-3.
name: Four-branch system
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
simulator:
  kind: expression
  outputs:
    g1: 3 + 0.1 * (x1 - x2)^2 - (x1 + x2) / sqrt(2)
    g2: 3 + 0.1 * (x1 - x2)^2 + (x1 + x2) / sqrt(2)
    g3: x1 - x2 + 7 / sqrt(2)
    g4: x2 - x1 + 7 / sqrt(2)
failure: g1 < 0 or g2 < 0 or g3 < 0 or g4 < 0
seed: 0
