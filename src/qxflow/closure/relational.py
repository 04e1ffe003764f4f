"""Closures along a reference table, by Brass's relation on the fitted ages nearest the join."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat
from scipy.special import expit, logit

from qxflow.closure.denuit_goderniaux import denuit_goderniaux
from qxflow.closure.lines import Lines, Tail, inside
from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.references.catalogue import as_table

SPAN = 11
# A slope read on a few ages is carried over decades, so a wild one does far more harm than a limit.
SLOPE_LIMITS = (0.5, 1.5)
FORMULA = "logit q(x) = a logit q_ref(x) + b"

SlopeLimits = Annotated[
    tuple[PositiveFloat, PositiveFloat], AfterValidator(lambda limits: tuple(sorted(limits)))
]


@dataclass(frozen=True)
class Brass:
    """logit q = a logit q_ref + b for each line; `free_slope` is `a` before its limits."""

    a: Floats
    b: Floats
    free_slope: Floats

    def rates(self, reference_qx: Floats) -> Floats:
        return expit(self.a[..., np.newaxis] * logit(reference_qx) + self.b[..., np.newaxis])


def along_reference(
    lines: Lines,
    *,
    reference: Table | str | int | None = None,
    span: Annotated[int, Field(ge=2)] = SPAN,
    slope_limits: SlopeLimits = SLOPE_LIMITS,
) -> Tail:
    """Brass on the last `span` fitted ages, carried on to the end of the reference."""
    if reference is None:
        raise InputError(
            Message("The closure `reference` has no table to follow."), Message("Give `reference`.")
        )
    table = as_table(reference)
    ages = lines.ages[-span:]
    if not covers(table, int(ages[0]), lines.last_age + 1):
        raise _uncovered(table, ages, Message("and go on beyond them"))
    brass = _fit(lines, table, ages, slope_limits)
    later = np.arange(lines.last_age + 1, table.last_age + 1)
    qx = brass.rates(reference_rates(table, lines, later))
    findings = [] if slope_limits[0] == slope_limits[1] else _limited(brass, table, ages)
    if not table.closed:
        qx = _finished(Lines(later, qx))
        unfinished = Message(
            "{reference} stops at {age} with lives still alive, so denuit_goderniaux finishes the "
            "table from there.",
            reference=table.name,
            age=table.last_age,
        )
        findings.append(Finding("closure_reference_open", unfinished))
    return Tail(
        join=lines.last_age,
        qx=qx,
        formula=FORMULA,
        anchored=False,
        parameters={"a": brass.a, "b": brass.b},
        settled={"reference": table},
        findings=tuple(findings),
    )


def young_rates(lines: Lines, reference: Table, anchored: bool = False) -> tuple[Floats, Brass]:
    """The rates from the reference's first age to the one before the fit's.

    `anchored` ones keep the reference's slope and meet the first fitted rate.
    """
    ages = lines.ages[: 1 if anchored else SPAN]
    if not covers(reference, lines.first_age - 1, int(ages[-1])):
        raise _uncovered(reference, ages, Message("and start before them"))
    brass = _fit(lines, reference, ages, SLOPE_LIMITS)
    earlier = np.arange(reference.first_age, lines.first_age)
    return brass.rates(reference_rates(reference, lines, earlier)), brass


def covers(reference: Table, first_age: int, last_age: int) -> bool:
    if first_age < reference.first_age or last_age > reference.last_age:
        return False
    rows = reference.qx[first_age - reference.first_age : last_age - reference.first_age + 1]
    return bool(np.isfinite(rows.reshape(len(rows), -1)).any(axis=1).all())


def reference_rates(reference: Table, lines: Lines, ages: Integers) -> Floats:
    """The reference along each line. An age not defined that year takes its nearest year."""
    years = lines.years(ages)
    if reference.years is None:
        qx = reference.rates(ages)[np.newaxis]
    elif years is None:
        raise InputError(
            Message(
                "{reference} is a generational table, and the table to close has no date.",
                reference=reference.name,
            ),
            Message("Give `year`, or a period reference."),
        )
    else:
        defined = np.isfinite(reference.qx[ages - reference.first_age])
        first, last = (reference.years[::way][defined[:, ::way].argmax(axis=1)] for way in (1, -1))
        qx = reference.rates(ages, np.clip(years, first, last))
    # Whole survivors leave rates of 0 at the last ages, and cohorts die out at different ones.
    latest = np.maximum.accumulate(np.where(qx == 0, 0, np.arange(len(ages))), axis=-1)
    qx = np.take_along_axis(qx, latest, axis=-1)
    return np.where(np.logical_or.accumulate(qx == 1, axis=-1), 1.0, qx)


def _fit(lines: Lines, reference: Table, ages: Integers, limits: tuple[float, float]) -> Brass:
    """Least squares on logits: the rates are graduated already, and equally reliable."""
    x, y = logit(inside(reference_rates(reference, lines, ages))), logit(lines.at(ages))
    centred = x - x.mean(axis=-1, keepdims=True)
    spread = (centred**2).sum(axis=-1)
    flat = spread < 1e-12
    free = np.where(flat, 1.0, (centred * y).sum(axis=-1) / np.where(flat, 1.0, spread))
    a = np.clip(free, *limits)
    return Brass(a, y.mean(axis=-1) - a * x.mean(axis=-1), free)


def _limited(brass: Brass, reference: Table, ages: Integers) -> list[Finding]:
    excess = np.nan_to_num(np.abs(brass.free_slope - brass.a)).ravel()
    if not excess.any():
        return []
    message = Message(
        "At ages {first}-{last} the fit has another shape than {reference}: Brass's slope would "
        "be {free:.2f}, and the closure holds it at {held:.2f}.",
        first=int(ages[0]),
        last=int(ages[-1]),
        reference=reference.name,
        free=float(brass.free_slope.ravel()[excess.argmax()]),
        held=float(brass.a.ravel()[excess.argmax()]),
    )
    return [Finding("closure_slope_limited", message)]


def _finished(lines: Lines) -> Floats:
    rest = denuit_goderniaux(lines, omega=max(130, lines.last_age + 1))
    return np.concatenate([lines.qx, rest.qx], axis=-1)


def _uncovered(reference: Table, ages: Integers, further: Message) -> InputError:
    return InputError(
        Message(
            "The reference {reference} has ages {youngest}-{oldest}, and the closure needs it to "
            "cover {first}-{last} {further}.",
            reference=reference.name,
            youngest=reference.first_age,
            oldest=reference.last_age,
            first=ages[0],
            last=ages[-1],
            further=further,
        ),
        Message("Give a reference that has these ages, or choose another closure."),
    )
