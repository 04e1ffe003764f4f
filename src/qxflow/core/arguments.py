"""Checks on the library's arguments, where Python would misread one or fail obscurely."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, get_args

import numpy as np

from qxflow.core.errors import InputError, suggestion


def one_of(choice: str, choices: Any, what: str) -> str:
    if choice not in get_args(choices):
        raise InputError(f"Unknown {what} '{choice}'.", suggestion(str(choice), get_args(choices)))
    return choice


def flag(value: Any, name: str) -> bool:
    """A true or false argument. Python would take any word for true, "no" included."""
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise InputError(f"`{name}` cannot be {value!r}.", "Give True or False.")
    return bool(value)


def whole(value: Any, name: str, least: int = 0) -> int:
    """A whole number, which a frame may give as 85.0."""
    if not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(f"`{name}` cannot be {value!r}.", f"Give a whole number from {least}.")
    return int(float(value))


def names(given: str | Sequence[str]) -> tuple[str, ...]:
    """A lone name is one name, and not a sequence of letters."""
    return (given,) if isinstance(given, str) else tuple(given)
