"""Cartesian grids in the GRDECL format of reservoir simulators."""

from mlhom.io.grdecl.grid import read_grdecl
from mlhom.io.grdecl.syntax import looks_like_grdecl

__all__ = ["looks_like_grdecl", "read_grdecl"]
