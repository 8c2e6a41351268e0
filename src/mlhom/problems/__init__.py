"""A medium and a solver joined into something that users ask for."""
