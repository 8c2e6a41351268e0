# The limit of an infinite RVE. Without a grid it would be √(3 · 23) = 8.307: see the grid's bias.
medium:
  kind: checkerboard
  dim: 2
  values: [3, 23]
  fractions: [0.5, 0.5]
  length: 4
cell: 1
size: infinite
rel_tol: 5e-3
