"""Multigrid for a volume with one conductivity a cell, in a third of the general method's memory.

`lattice` lays the cells out by colour, `sweeps` works on them, `blocks` makes the first coarse level
and `levels` the others, on which `cycles` works. `system` puts them together.
"""
