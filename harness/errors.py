"""The errors that reach users as a message, without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file or key, the place and the fix."""


class UnsuitableProblem(InputError):
    """An estimator cannot take this problem. The message names one that can."""
