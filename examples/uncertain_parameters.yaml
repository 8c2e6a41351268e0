# A layered field whose mean and variance are themselves uncertain, with its second moments.
medium:
  kind: lognormal
  dim: 2
  mean: {normal: [0, 0.3]}
  variance: {uniform: [1, 2]}
  covariance: matern
  nu: 1.5
  length: [4, 2]
cell: 1
size: 32
bc: mixed
rel_tol: 5e-3
statistics:
  covariance: true
  separations: [16, 64]
