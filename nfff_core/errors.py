"""The one error and the one warning that nfff raises on purpose."""


class InputError(ValueError):
    """A file, array or setting that cannot be used. The message names the cause and the mend."""


class TrustWarning(UserWarning):
    """A result was computed, but there is evidence against it."""
