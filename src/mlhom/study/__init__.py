"""The mathematics of the paper's experiments, as functions from tables and settings to a table."""
