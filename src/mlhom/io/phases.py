"""From labels or grey levels to conductivities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mlhom.errors import InputError
from mlhom.io.contents import Contents

Phases = Mapping[Any, float] | Literal["as-is"] | None
_LISTED = 12


@dataclass(frozen=True)
class Phase:
    label: float
    conductivity: float
    fraction: float


def conductivities(
    contents: Contents, phases: Phases, threshold: float | None, where: object
) -> tuple[Any, tuple[Phase, ...]]:
    """The conductivity of each cell, and the phases if there are any. Adds to the notes."""
    values, greys = contents.values, contents.greys
    if threshold is None and (phases == "as-is" or (phases is None and not contents.labelled)):
        return values, ()
    if isinstance(values, tuple):
        raise InputError(f"{where} holds a conductivity per axis; drop --phases and --threshold.")
    mapping = _checked({} if phases is None else phases)
    if not np.isfinite(values).all():
        cell = tuple(int(i) for i in np.argwhere(~np.isfinite(values))[0])
        raise InputError(f"{where}, cell {cell}: expected a label, found {values[cell]}.")
    if threshold is not None:
        values = values if greys is None else greys[values]
        if not values.min() < threshold <= values.max():
            raise InputError(
                f"--threshold {threshold:g} does not split {where}, whose values run from "
                f"{values.min():g} to {values.max():g}. Choose one between them."
            )
        values, greys = (values >= threshold).view(np.uint8), None
        mapping = mapping or {0.0: 0.0, 1.0: 1.0}
        contents.notes.append(f"Label 0 is below {threshold:g}; label 1 is {threshold:g} or more.")
    labels, counts, index = _tally(values)
    names = labels.tolist()
    shades = names if greys is None else greys[labels].tolist()
    if not set(names) <= set(mapping) and set(shades) <= set(mapping):
        names = shades
        contents.notes.append("The labels are the palette's grey levels, not its indices.")
    if any(name not in mapping for name in names):
        raise InputError(_unmapped(names, counts / values.size, mapping, where))
    if unused := [f"{label:g}" for label in mapping if label not in names]:
        contents.notes.append(f"No cell has the label {', '.join(unused)}.")
    table = np.array([mapping[name] for name in names])
    found = zip(names, table.tolist(), (counts / values.size).tolist(), strict=True)
    return table[index], tuple(Phase(*phase) for phase in found)


def _checked(phases: Any) -> dict[float, float]:
    try:
        mapping = {float(label): float(value) for label, value in phases.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"phases is {phases!r}; map labels to numbers, as in 0=1,85=0.2."
        ) from None
    for label, value in mapping.items():
        if not 0 <= value < np.inf:
            raise InputError(
                f"the label {label:g} is given {value}; a conductivity is finite and 0 or more."
            )
    return mapping


def _tally(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The labels, their counts, and each cell's place among them."""
    if values.dtype.kind in "bu" and values.itemsize <= 2:  # A scan: no need to sort it.
        values = values.astype(np.uint16)
        counts = np.bincount(values.ravel())
        labels = np.flatnonzero(counts)
        return labels, counts[labels], (np.cumsum(counts > 0) - 1).astype(np.uint16)[values]
    labels, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    whole = np.all(labels == np.round(labels)) and abs(labels).max() < 2**53
    # A label typed as 0.1 must find the float32 that prints so.
    typed = labels.astype(np.int64) if whole else np.array([float(str(x)) for x in labels])
    return typed, counts, index.reshape(values.shape)


def _unmapped(labels: list[Any], fractions: Any, mapping: dict[float, float], where: object) -> str:
    if len(labels) > _LISTED:
        return (
            f"{where} has {len(labels):,} different values, from {labels[0]:g} to {labels[-1]:g}. "
            f"For a greyscale scan, add --threshold, such as {(labels[0] + labels[-1]) / 2:g}. "
            "If they are labels, map each with --phases; if conductivities, add --phases as-is."
        )
    listed = ", ".join(f"{x:g} ({share:.1%})" for x, share in zip(labels, fractions, strict=True))
    option = ",".join(f"{x:g}={mapping[x]:g}" if x in mapping else f"{x:g}=K" for x in labels)
    missing = ", ".join(f"{x:g}" for x in labels if x not in mapping)
    problem = (
        f"no conductivity for the label {missing}" if mapping else "labels, not conductivities"
    )
    return (
        f"{where} has {problem}. Its labels are {listed}. Add --phases {option} with a "
        "conductivity for each K (or --phases as-is, if the labels are the conductivities)."
    )
