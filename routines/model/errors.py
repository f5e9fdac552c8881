"""Errors that a user can act on."""


class CrimeflowError(Exception):
    """Base of every error that crimeflow raises on purpose."""


class DataError(CrimeflowError, ValueError):
    """A value or a data set that cannot be used, with the way to mend it.

    `key` names the setting at fault, so that the runner can point to its line.
    """

    def __init__(self, cause: str, fix: str = "", *, key: str | None = None) -> None:
        super().__init__(f"{cause} {fix}".strip())
        self.cause = cause
        self.fix = fix
        self.key = key


class TooFewError(DataError):
    """There is too little data for an analysis.

    An empty month is no fault, so the runner reports this as a warning and leaves the step, and
    those that read it, without a result.
    """
