"""One module an experiment: its steps as functions on tables, and a `plan` that chains them."""
