"""Random coefficients: fields, phases and the paper's closed forms."""
