"""How rtbci tells a user that something is wrong."""

import warnings


class UserError(ValueError):
    """A problem the user can fix. The message names the cause and the remedy."""


class RtbciWarning(UserWarning):
    """Work goes on, but the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, RtbciWarning, stacklevel=3)
