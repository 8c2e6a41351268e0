"""A wide grid's equations, by conjugate gradient with the cell problems' multigrid.

Multigrid sees only the two-point part. That differs from the whole by a factor that depends on the
tensors' skew, and not on the grid.
"""

import math

import numpy as np

from mlhom.solver.coarse.elimination import TOL, unsolved
from mlhom.solver.coarse.scheme import Array, Scheme
from mlhom.solver.iteration import Method
from mlhom.solver.schemes import from_faces
from mlhom.solver.threads import thread_count
from mlhom.solver.volume import System

_METHODS = Method("geometric", np.float32, 120), Method("algebraic", np.float64, 2000)
_SINGLE_CONTRAST = 1e7
_CALM = 3  # steps in a row below the tolerance


def solve(scheme: Scheme, source: Array | float) -> Array:
    sources, count = np.broadcast_to(source, scheme.shape), scheme.shape[-1]
    ones = (scheme.sample(k) if count > 1 else scheme for k in range(count))
    return np.concatenate([_solve(one, sources[..., [k]]) for k, one in enumerate(ones)], axis=-1)


def _solve(scheme: Scheme, source: Array) -> Array:
    # A medium that conducts better along one axis is one of cells that are shorter along it.
    typical = [math.exp(np.log(a).mean()) for a in scheme.diagonal]
    axes = list(zip(scheme.faces, scheme.spacing, typical, strict=True))
    faces = [(t * (h / a))[None, ..., 0] for t, h, a in axes]
    network = from_faces(faces, "dirichlet", [h / math.sqrt(a) for _, h, a in axes])
    mild = all(a.max() <= _SINGLE_CONTRAST * a.min() for a in scheme.diagonal)
    for method in _METHODS[0 if mild else 1 :]:
        u = _iterate(scheme, source, System(network, 0, method, 0, thread_count()))
        if u is not None:
            return u
    raise unsolved(scheme)


def _iterate(scheme: Scheme, source: Array, system: System) -> Array | None:
    """Flexible, since the cycle is rounded or not linear. It ends anew from the true residual."""
    u, left = np.zeros(scheme.shape), system.method.iterations
    while left:
        residual, curvature, calm, steps = scheme.divergence(u) + source, 0.0, 0, 0
        direction = image = np.zeros(0)
        while left and calm < (_CALM if steps > 1 else 1):
            if (size := abs(residual).max()) == 0:
                return u
            search = system.precondition(residual[..., 0] / size)[..., None].astype(float)
            if curvature:
                search -= np.vdot(search, image) / curvature * direction
            direction, image = search, scheme.divergence(search, loaded=False)
            if not (curvature := float(np.vdot(direction, image))) < 0:
                return None
            length = np.vdot(direction, residual) / -curvature
            u += length * direction
            residual += length * image
            small = abs(length) * abs(direction).max() <= TOL * abs(u).max()
            calm, steps, left = (calm + 1) * bool(small), steps + 1, left - 1
        if calm == steps:
            return u
    return None
