# Two experiments, one with real solves, for tests that build many times. It stands alone.
seed: 1
figures: {dpi: 30}
experiments:
  coeff1d_ex3:
    repetitions: 30
    chunk: 30
    sizes: [0.125, 0.25, 0.5]
    sweep: [1, 2]
    cases: {paper: {beta: 2}}
    constant: 5.4
    epsilon: 0.0125
  coeff2d_ex1:
    repetitions: 4
    chunk: 4
    field: {kind: gaussian, mean: 10, variance: 2, length: 0.04, cell: 0.0078125}
    sizes: [0.125, 0.25]
    sweep: [2, 4]
    cases: {paper: {counts: [2, 1]}}
    reference: [8, 4]
