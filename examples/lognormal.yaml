# A lognormal permeability field. Run: mlhom estimate examples/lognormal.yaml
medium:
  kind: lognormal
  dim: 2
  mean: 0               # of ln a
  variance: 2           # of ln a
  covariance: gaussian  # exp(−(r / length)²)
  length: 0.04
cell: 0.0078125
size: 0.5
bc: periodic
rel_tol: 1e-3
seed: 1
