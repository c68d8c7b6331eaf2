# Start `python server.py` first. The deflection is lognormal, so the probability is known: 2.538e-3.
name: Cantilever over UM-Bridge
inputs:
  force:   {distribution: lognormal, mean: 5000, cov: 0.2}
  modulus: {distribution: lognormal, mean: 2.1e11, cov: 0.05}
  height:  {distribution: lognormal, mean: 0.1, cov: 0.03}
simulator:
  kind: umbridge
  url: http://127.0.0.1:4242
  model: cantilever
  outputs: [deflection]
failure: deflection > 0.028
seed: 0
