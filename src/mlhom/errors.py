"""The two failures that users are told about in words, without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the cause and the cure. Exit status 2."""


class ConvergenceError(RuntimeError):
    """A solve did not reach its tolerance. Exit status 3."""
