# The effective permeability of a layered lognormal field. Run: mlhom estimate examples/aquifer.yaml
medium:
  kind: lognormal
  dim: 2
  mean: 0               # of ln a
  variance: 1           # of ln a
  covariance: gaussian  # exp(−Σ (r / length)²)
  length: [30, 10]
size: infinite          # the limit of a large sample,
continuum: true         # and of a fine grid: both errors are inside the interval
rel_tol: 1e-2
