"""The errors that reach users as a message, without a traceback."""


class InputError(ValueError):
    """Bad input. Its one argument is a message that names the file or key, the place and the fix.

    Example:
        >>> try:
        ...     harness.make_estimator("mle")
        ... except harness.InputError as error:
        ...     print(error)
        unknown estimator 'mle'. Choose from ...
    """


class UnsuitableProblem(InputError):
    """An estimator cannot take this problem. Its one argument is a message that names one that can.

    Raise it in your own estimator to refuse a problem. A study then counts the run as ``skipped``.

    Example:
        >>> case = harness.simulate(["feeder=ieee37", "days=2", "with_model=false"])
        >>> try:
        ...     harness.make_estimator("mmle").estimate(case.problem)
        ... except harness.UnsuitableProblem as refusal:
        ...     print(refusal)
        mmle needs ...
    """
