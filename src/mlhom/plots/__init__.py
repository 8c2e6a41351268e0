"""Tables in, figures out. Computes nothing."""
