"""Denuit and Goderniaux: ln q is a parabola that reaches 0, with no slope, at omega."""

import numpy as np

from qxflow.closure.lines import Age, Lines, Tail
from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.messages import Message

_JOINS_TRIED = range(50, 86)
_FEWEST_AGES = 5


def denuit_goderniaux(
    lines: Lines, *, omega: Age = 130, fitted: bool = False, join: Age | None = None
) -> Tail:
    """c is anchored on the rate at the join or, if `fitted`, on the rates from the join on."""
    lines = lines.up_to(omega - 1)
    if fitted:
        join = _best_join(lines, omega) if join is None else lines.up_to(join).last_age
        c, r_squared = _least_squares(lines, omega, join)
        parameters = {"c": c, "R2": r_squared}
    else:
        join = lines.last_age if join is None else lines.up_to(join).last_age
        c = np.log(lines.at(join)) / (omega - join) ** 2
        parameters = {"c": c}
    return Tail(
        join=join,
        qx=np.exp(c[..., np.newaxis] * (omega - np.arange(join + 1, omega + 1)) ** 2),
        formula=f"ln q(x) = c ({omega} - x)^2",
        anchored=not fitted,
        parameters=parameters,
        settled={"join": join},
    )


def _least_squares(lines: Lines, omega: int, join: int) -> tuple[Floats, Floats]:
    ages = np.arange(join, lines.last_age + 1)
    log_q, distance = np.log(lines.at(ages)), (omega - ages) ** 2.0
    c = log_q @ distance / (distance @ distance)
    unexplained = ((log_q - c[..., np.newaxis] * distance) ** 2).mean(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return c, 1 - unexplained / log_q.var(axis=-1)


def _best_join(lines: Lines, omega: int) -> int:
    """One age for all lines, since a join that moved from year to year would make steps."""
    joins = [
        age for age in _JOINS_TRIED if lines.first_age <= age <= lines.last_age - _FEWEST_AGES + 1
    ]
    if not joins:
        raise InputError(
            Message(
                "Fitting c needs {needed} fitted ages from a join between {earliest} and "
                "{latest}, and the fit covers {first}-{last}.",
                needed=_FEWEST_AGES,
                earliest=_JOINS_TRIED[0],
                latest=_JOINS_TRIED[-1],
                first=lines.first_age,
                last=lines.last_age,
            ),
            Message("Give `join`, or leave `fitted` out."),
        )
    return max(joins, key=lambda age: float(np.nanmean(_least_squares(lines, omega, age)[1])))
