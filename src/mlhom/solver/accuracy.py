"""From the kernels' sums to the tensor, and from `tol` to the error that each load may keep."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mlhom.solver.grid import MIXED, NEUMANN
from mlhom.solver.problem import Problems, Results


def first_share(problems: Problems) -> float:
    """Of `tol`, what a load is first asked for. For mixed, 0 lets the kernel guess it."""
    if problems.bc == MIXED and len(problems.loads) > 1 and not problems.diagonal:
        return 0.0
    return 0.5 if problems.bc == NEUMANN else 1.0


def iteration_tol(tol: float, dtype: Any) -> float:
    """What is left of `tol` once the rounding of faces and of their products is paid for."""
    return tol - 3 * float(np.finfo(dtype).eps)


def shares(problems: Problems, results: Results, samples: Any) -> NDArray[np.float64]:
    """Per sample and load, the share of tol × its energy that keeps every entry within `tol`.

    With E_j the energy of load j's error, Cauchy–Schwarz bounds the error of an energy form's entry
    by √(E_i E_j), so there the share is 1. A mean flux errs by up to √(E_j Σt_i), and an inverse
    A = B⁻¹ by up to Σ_kl |A_ik| √(E_k E_l) |A_lj|.
    """
    forms = results.forms[samples]
    diagonal = np.einsum("nii->ni", forms)
    share = np.ones_like(diagonal)
    with np.errstate(divide="ignore", invalid="ignore"):
        if problems.bc == MIXED and not problems.diagonal:
            # An axis with no path gives no scale, and one that was not solved asks for nothing.
            ratio = np.where(diagonal > 0, diagonal / results.faces[samples], 1.0)
            for j in range(ratio.shape[1]):
                share[:, j] = np.delete(ratio, j, axis=1).min(axis=1, initial=1.0)
        elif problems.bc == NEUMANN:
            inverse = _inverse(_whole(problems, np.nan_to_num(forms), samples))
            reach = np.einsum("nik,nk->ni", abs(inverse), np.sqrt(abs(np.nan_to_num(diagonal))))
            worst = (reach**2 / np.einsum("nii->ni", inverse)).max(axis=1)
            share *= np.minimum(0.9 / worst, 1.0)[:, None]
    return share


def settle_blocked(problems: Problems, results: Results, samples: NDArray[np.int64]) -> None:
    """Make a load's form exactly 0 where it lies below what even the weakest path would give.

    A path has no more faces than there are nodes, and u drops along it by at least a cell.
    """
    weakest = np.array([problems.least_conducting(sample) for sample in samples.tolist()])
    least = weakest[:, None] / (16 * math.prod(problems.shape))
    blocked = np.einsum("nii->ni", results.forms[samples]) + results.errors[samples] < least
    for sample, load in zip(samples[blocked.nonzero()[0]], blocked.nonzero()[1], strict=True):
        results.forms[sample, :, load] = results.errors[sample, load] = 0.0
        if problems.bc != MIXED:  # There the other loads may still drive a flux along this axis.
            results.forms[sample, load] = 0.0


def tensors(problems: Problems, results: Results) -> NDArray[np.float64]:
    """(samples, d, d) in the user's units."""
    forms = _whole(problems, results.forms, slice(None))
    lengths = problems.spacing / problems.spacing.min()
    stretch = np.outer(lengths, lengths)
    if problems.bc == NEUMANN:
        return _inverse(forms) * (stretch * problems.cells) * problems.scales[:, None, None]
    return forms * (stretch / problems.cells) * problems.scales[:, None, None]


def _whole(
    problems: Problems, forms: NDArray[np.float64], samples: NDArray[np.int64] | slice
) -> NDArray[np.float64]:
    result = forms.copy()
    np.einsum("nii->ni", result)[:] += problems.outer(samples)
    return result


def _inverse(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of symmetric matrices, whose axes may differ by many decades. NaN where round-off leaves none."""
    root = np.sqrt(abs(np.einsum("nii->ni", matrices)))
    scale = root[:, :, None] * root[:, None, :]
    with np.errstate(invalid="ignore"):
        scaled = matrices / scale
        regular = np.linalg.det(scaled) > 0
    inverse = np.full_like(matrices, np.nan)
    inverse[regular] = np.linalg.inv(scaled[regular]) / scale[regular]
    return (inverse + inverse.transpose(0, 2, 1)) / 2
