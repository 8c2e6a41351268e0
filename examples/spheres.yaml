# Conducting spheres in a matrix.
medium:
  kind: inclusions
  dim: 3
  values: [1, 10]       # the matrix, then the spheres
  fraction: 0.3
  radius: 3
cell: 1
size: 24
rel_tol: 5e-3
