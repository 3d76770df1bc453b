"""What can go wrong, as the user meets it."""

from __future__ import annotations

from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence: what is wrong, and what to do."""


class Cancelled(Exception):
    """The user stopped the computation."""


class ResultWarning(UserWarning):
    """The result means something, but has a limit that its user must know of."""


def require_choice(what: str, value: str, choices: Iterable[str]) -> None:
    """Refuse a ``value`` that is not among the ``choices``."""
    choices = tuple(choices)
    if value not in choices:
        raise InputError(f"{what} cannot be {value!r}: choose from {', '.join(choices)}.")
