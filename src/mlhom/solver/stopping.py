"""When conjugate gradient may stop: only on a proven bound of its error.

The bound costs about an iteration. So it is computed only once the error that the last steps
forecast, times how pessimistic the bound has been, says that it may pass. These functions are plain
Python to the loop in `iteration`, and are compiled into the one in `batch`.
"""

from numba.extending import register_jitable

# What the bound is first expected to exceed the error by, for each way to route the residual.
LINE_PESSIMISM, DRAIN_PESSIMISM, BLOCK_PESSIMISM = 4.0, 50.0, 15.0


@register_jitable(_nrt=False, error_model="numpy")
def allowed_error(tol: float, share: float, energy: float, first_energy: float) -> float:
    """The error that a load may keep. A share of 0 asks for a guess at mixed's: see `accuracy`."""
    if share == 0:
        share = 0.5 * energy / first_energy if energy < first_energy else 0.5
    return tol * energy * share


@register_jitable(_nrt=False, error_model="numpy")
def forecast(energy: float, gain: float, last_gain: float, rising: bool) -> tuple[float, float]:
    """The energy after a step of this gain, and the error that is probably left.

    The complementary energy is `rising`. Before the first step, `last_gain` is 0.
    """
    rate = min(gain / last_gain, 1.0) if last_gain > 0 else 0.01
    return energy + gain if rising else max(energy - gain, 1e-4 * energy), gain * rate


@register_jitable(_nrt=False, error_model="numpy")
def revised(pessimism: float, bound: float, expected: float) -> float:
    """After a bound that did not pass. Half, since a step too many costs more than a bound."""
    return min(0.5 * bound / expected, 1e3 * pessimism)
