"""Arguments that Python would take in another sense than the caller's, or fail on obscurely."""

from numbers import Real
from typing import Any, get_args

import numpy as np

from qxflow.core.errors import InputError, suggestion


def one_of(choice: str, choices: Any, what: str) -> str:
    if choice not in get_args(choices):
        raise InputError(f"Unknown {what} '{choice}'.", suggestion(str(choice), get_args(choices)))
    return choice


def flag(value: Any, name: str) -> bool:
    """Any word is true to Python, "arrears" and "no" among them."""
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise InputError(f"`{name}` cannot be {value!r}.", "Give True or False.")
    return bool(value)


def whole(value: Any, name: str, least: int = 0) -> int:
    """85.0, as a frame may give it, is 85."""
    if not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(f"`{name}` cannot be {value!r}.", f"Give a whole number from {least}.")
    return int(float(value))
