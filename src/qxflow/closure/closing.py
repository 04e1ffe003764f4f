"""`qxflow.close`: chooses the closure and the age where it starts, and gives its findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from qxflow.closure.closer import Closer, Direction
from qxflow.closure.plausibility import implausibilities
from qxflow.closure.registry import CLOSURES, DEFAULT_CLOSURE
from qxflow.closure.relational import SPAN, covers
from qxflow.core.arguments import flag, whole
from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError, suggestion
from qxflow.core.findings import Finding, warn
from qxflow.core.messages import Message
from qxflow.core.table import Table
from qxflow.reading.codes import usual_meaning
from qxflow.references.catalogue import as_table

RELIABLE_JOIN = 80
_PEAK_AFTER = 40
_FALL = 0.1
# National and annuitant tables give centenarians about twice this, or more.
_LEAST_RATE_AT_100 = 0.15


@dataclass(frozen=True, kw_only=True, eq=False)
class Closing:
    """A closed table and how it was closed. A surface's `parameters` are its last line's."""

    table: Table
    closer: Closer
    join: int
    blended: bool
    formula: str
    parameters: dict[str, float]
    findings: tuple[Finding, ...]


def close(table: Table, method: str | Mapping[str, Any] | None = None, **options: Any) -> Table:
    """The table carried on to the end of life, and down to birth if there is a reference.

    `options` are those of `closing` and of the method. What a study would warn of is a warning.
    """
    chosen = dict(method) if isinstance(method, Mapping) else {"method": method}
    result = closing(table, **(options | chosen))
    warn(result.findings)
    return result.table


def closing(
    table: Table,
    method: str | None = None,
    *,
    reference: Table | str | int | None = None,
    young_reference: Table | str | int | None = None,
    young_default: Table | None = None,
    young: bool = True,
    join: int | None = None,
    blend: bool | None = None,
    by: Direction = "year",
    sex: str | None = None,
    year: int | None = None,
    **options: Any,
) -> Closing:
    """Close a table, and keep the `Closer` that does the same to other rates.

    `year` is that of a generational reference, by default the table's own date. Young ages
    follow `young_default` when no reference has them, and then change no fitted rate.
    """
    if not isinstance(table, Table):
        raise InputError(f"A {type(table).__name__} is not a table.", "Close `fit.table()`.")
    if by not in get_args(Direction):
        raise InputError(f"A surface cannot close by '{by}'.", suggestion(by, get_args(Direction)))
    join = None if join is None else whole(join, "join")
    if isinstance(year, float | np.floating):
        year = np.floor(year)  # a table's date is a decimal year
    year = None if year is None else whole(year, "year")
    young, blend = flag(young, "young"), None if blend is None else flag(blend, "blend")
    if join is not None and not table.first_age <= join <= table.last_age:
        raise InputError(
            Message(
                "`join` is {join}, outside the fitted ages {first}-{last}.",
                join=join,
                first=table.first_age,
                last=table.last_age,
            ),
            Message("Give the last fitted age to keep."),
        )
    main = None if reference is None else as_table(reference)
    if year is None and table.date is not None:
        year = int(table.date)
    last_fitted = _last_open_age(table)
    peak = None if join is not None or method == "none" else _peak(table, last_fitted, year)
    end = min(last_fitted, peak or join or last_fitted)
    if method is None:
        method = DEFAULT_CLOSURE if options else _default(table, end, main)
    options = CLOSURES.checked(method, options)
    if CLOSURES.takes(method, "reference"):
        # Rates flatten before a peak, so their slope says nothing of older ages.
        shape = {} if peak is None else {"slope_limits": (1.0, 1.0)}
        options = {"reference": main, **shape, **options}
    # A method that takes the join itself may learn from the fitted ages beyond it.
    looks_beyond = join is not None and CLOSURES.takes(method, "join")
    followed = None
    if young and method != "none":
        followed = _young(table, end, young_reference, (main, young_default))
    closer = Closer(
        method=method,
        options={**options, "join": join} if looks_beyond else options,
        ages=table.ages,
        last_used=last_fitted if looks_beyond else end,
        years=table.years,
        year=year,
        by=by,
        sex=sex and (usual_meaning("sex", sex) or sex),
        young_reference=followed,
        young_anchored=followed is young_default,
        blend=blend,
    )
    findings = [] if peak is None else [_from_the_peak(peak, last_fitted)]
    if end < RELIABLE_JOIN and method not in ("none", "coale_kisker"):
        findings.append(_early_join(method, end, main))
    settled = _settled(table, closer, findings)
    doubts = implausibilities(settled.table, main, year)
    if join is not None and settled.join < join:
        doubts.insert(0, _join_not_kept(join, settled))
    return replace(settled, findings=(*settled.findings, *doubts))


def _settled(table: Table, closer: Closer, findings: list[Finding]) -> Closing:
    """The closing, once the method has made its own choices."""
    tail = closer.tail(table.qx)
    closer = replace(closer, options={**closer.options, **tail.settled})
    closed = closer.table(table)
    return Closing(
        table=closed,
        closer=closer,
        join=tail.join,
        blended=bool(closer.blended_joins(tail)),
        formula=tail.formula,
        parameters={name: float(values[-1]) for name, values in tail.parameters.items()},
        findings=(*findings, *tail.findings, *_too_light(closed, tail.join, closer.year)),
    )


def _last_open_age(table: Table) -> int:
    """The last age before the table's own end, from which no closure can start.

    A surface ends where its first year does. A rate that a projection later drives to 1 says
    nothing of other ages and years.
    """
    qx = table.qx.reshape(len(table.ages), -1)[:, 0]
    if not table.generational and np.isnan(qx).any():
        raise InputError(
            f"{table.name} has no rate at age {table.ages[np.isnan(table.qx)][0]}.", "Give one."
        )
    ends = np.flatnonzero(qx == 1)
    return int(table.ages[ends[0]]) - 1 if len(ends) else table.last_age


def _peak(table: Table, last_age: int, year: int | None) -> int | None:
    """The age of the highest rate past 40, if the last rate is well below it."""
    ages = table.ages[(table.ages > _PEAK_AFTER) & (table.ages <= last_age)]
    qx: Floats = table.rates(ages, table.nearest_year(year))
    if not len(ages) or not qx[-1] < (1 - _FALL) * np.nanmax(qx, initial=0):
        return None
    return int(ages[np.nanargmax(qx)])


def _default(table: Table, join: int, reference: Table | None) -> str:
    first_needed = max(table.first_age, join - SPAN + 1)
    if join < RELIABLE_JOIN and reference is not None and covers(reference, first_needed, join + 1):
        return "reference"
    return DEFAULT_CLOSURE


def _young(
    table: Table, last_used: int, named: Table | str | int | None, others: Sequence[Table | None]
) -> Table | None:
    """The table to follow at young ages: the one named, or the first other that has them."""
    if table.first_age == 0:
        return None
    if named is not None:
        return as_table(named)
    last_needed = min(last_used, table.first_age + SPAN - 1)
    return next((t for t in others if t and covers(t, table.first_age - 1, last_needed)), None)


def _too_light(closed: Table, join: int, year: int | None) -> list[Finding]:
    rate = float(closed.rates(100, closed.nearest_year(year)))
    if join >= 100 or not rate < _LEAST_RATE_AT_100:
        return []
    message = Message(
        "The closure gives a probability of death of only {rate:.1%} at age 100, which overstates "
        "life expectancies.",
        rate=rate,
    )
    return [Finding("closure_too_light", message)]


def _from_the_peak(peak: int, last_age: int) -> Finding:
    message = Message(
        "The fitted rates fall with age after {peak}, by over {fall:.0%} at {last}, which "
        "mortality does not: deaths may be missing at older ages. The table is closed from "
        "{peak}, and the fit beyond it is set aside.",
        peak=peak,
        last=last_age,
        fall=_FALL,
    )
    return Finding("closure_from_peak", message)


def _join_not_kept(asked: int, closed: Closing) -> Finding:
    message = Message(
        "`join` is {asked}, but {method} keeps the fit only up to age {kept}.",
        asked=asked,
        method=closed.closer.method,
        kept=closed.join,
    )
    return Finding("closure_join_not_kept", message)


def _early_join(method: str, join: int, reference: Table | None) -> Finding:
    if method == "reference" and reference is not None:
        message = Message(
            "The fit ends at {join}, so older ages follow {reference}, adjusted to the last "
            "fitted ages.",
            join=join,
            reference=reference.name,
        )
        return Finding("closure_along_reference", message)
    message = Message(
        "The fit ends at {join}, and closing by {method} from so young an age is a guess: life "
        "expectancies and annuities may be well off.",
        join=join,
        method=method,
    )
    return Finding("closure_early", message)
