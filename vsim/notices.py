"""What a call has to say without stopping."""

import warnings


class Notice(UserWarning):
    """A call went on, but did something that its user should know of."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=2)
