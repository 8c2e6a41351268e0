# The medium itself: an infinite RVE, and no grid. The exact value is √(3 · 23) = 8.307.
medium:
  kind: checkerboard
  dim: 2
  values: [3, 23]
  fractions: [0.5, 0.5]
  length: 4
size: infinite
continuum: true
rel_tol: 5e-3
