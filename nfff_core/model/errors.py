"""The error and the warning that nfff raises on purpose."""


class InputError(ValueError):
    """A file, array or setting that cannot be used. The message names the cause and what to do."""


class MissingFrequencyError(InputError):
    """A file does not state its frequency, and none was supplied."""


class TrustWarning(UserWarning):
    """A result was computed, but there is evidence against it."""
