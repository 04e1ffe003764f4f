"""Whether a closed table is one that human lives could have, and near enough to its reference."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.findings import Finding
from qxflow.core.human_mortality import SLOPES, heaviest, lightest
from qxflow.core.messages import Message, in_a_row
from qxflow.core.table import Table

_AGES = np.arange(121)
_EXPECTANCY_AGES = (40, 65, 80)
_OLD_AGES = (90, 95)
_SIXTIES, _EIGHTIES = slice(60, 70), slice(80, 90)

# Selected lives may have this share of the lightest nation's hazard. The advantage fades with age.
_SELECTED = np.interp(_AGES, (70, 100), (0.55, 0.7))
# From this year on, the lightest mortality may go on falling at this yearly rate.
_LIGHTEST_IN, _IMPROVEMENT = 2020, 0.02
# Impaired lives may have this many times the heaviest nation's hazard, and this much more.
_IMPAIRED_TIMES, _IMPAIRED_PLUS = 2.0, 0.05
_SLOPES = (SLOPES[0] / 2.5, SLOPES[1] * 1.3)
# A table may be this many times lighter or heavier than its reference, and its slope this far off.
_REFERENCE_TIMES, _REFERENCE_SLOPE = 5.0, 0.07


@dataclass(frozen=True)
class _Curve:
    """Yearly hazards from birth; NaN where a table says nothing, and so is what rests on them."""

    hazard: Floats

    @classmethod
    def of(cls, table: Table, year: int | None) -> "_Curve":
        return cls(qx_to_hazard(table.rates(_AGES, table.nearest_year(year))))

    def expectancy(self, age: int) -> float:
        return float(np.exp(-self.hazard[age:].cumsum()).sum())

    @property
    def slope(self) -> float:
        """The yearly rise of the log hazard, from the sixties to the eighties."""
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.where(np.isinf(self.hazard), np.nan, np.log(self.hazard))
            return float(logs[_EIGHTIES].mean() - logs[_SIXTIES].mean()) / 20


def implausibilities(table: Table, reference: Table | None, year: int | None) -> list[Finding]:
    """A period table is judged as of `year`; a projection then, and at its last year too."""
    findings = []
    if table.years is None:
        curve = _Curve.of(table, None)
        if faults := list(_beyond_humans(curve, year)):
            findings.append(Finding("implausible_table", in_a_row(faults)))
    else:
        year = table.nearest_year(year)
        curve = _Curve.of(table, year)
        for each in (year, int(table.years[-1])):
            if faults := list(_beyond_humans(_Curve.of(table, each), each)):
                fact = Message(
                    "The projection is implausible in {year}. {faults}",
                    year=each,
                    faults=in_a_row(faults),
                )
                findings.append(Finding("implausible_projection", fact))
                break
    if reference and (faults := list(_far_from(curve, _Curve.of(reference, year), reference.name))):
        findings.append(Finding("far_from_reference", in_a_row(faults)))
    return findings


def _beyond_humans(curve: _Curve, year: int | None) -> Iterator[Message]:
    later = max((year or 0) - _LIGHTEST_IN, 0)
    light = _Curve(lightest(_AGES) * _SELECTED * (1 - _IMPROVEMENT) ** later)
    heavy = _Curve(heaviest(_AGES) * _IMPAIRED_TIMES + _IMPAIRED_PLUS)
    if found := _expectancy_outside(curve, heavy, light):
        yield Message(
            "Life expectancy at {age} is {years:.1f} years, outside the {least:.1f} to {most:.1f} "
            "that human lives can have.",
            **found,
        )
    # Improvement that differs by age tilts a distant year, by as much as it may lighten it.
    tilt = later * _IMPROVEMENT / 20
    least, most = max(_SLOPES[0] - tilt, 0.0), _SLOPES[1] + tilt
    if curve.slope < least or curve.slope > most:
        yield Message(
            "From the sixties to the eighties, mortality changes by {slope:+.1%} a year of age, "
            "where it rises by {least:.1%} to {most:.1%} in human lives.",
            slope=np.expm1(curve.slope),
            least=np.expm1(least),
            most=np.expm1(most),
        )
    for age in _OLD_AGES:
        rate, least, most = (float(hazard_to_qx(c.hazard[age])) for c in (curve, light, heavy))
        # A table may end at any age, on a probability of 1.
        if rate < least or most < rate < 1:
            yield Message(
                "The probability of death at {age} is {rate:.1%}, outside the {least:.1%} to "
                "{most:.1%} that human lives can have.",
                age=age,
                rate=rate,
                least=least,
                most=most,
            )
            return


def _far_from(curve: _Curve, reference: _Curve, name: str) -> Iterator[Message]:
    heavy, light = (_Curve(reference.hazard * _REFERENCE_TIMES**power) for power in (1, -1))
    if found := _expectancy_outside(curve, heavy, light):
        yield Message(
            "Life expectancy at {age} is {years:.1f} years, against {usual:.1f} on {reference}: "
            "mortality differs by a factor of over {times:g}.",
            age=found["age"],
            years=found["years"],
            usual=reference.expectancy(int(found["age"])),
            reference=name,
            times=_REFERENCE_TIMES,
        )
    if abs(curve.slope - reference.slope) > _REFERENCE_SLOPE:
        yield Message(
            "From the sixties to the eighties, mortality changes by {slope:+.1%} a year of age, "
            "against {usual:+.1%} on {reference}.",
            slope=np.expm1(curve.slope),
            usual=np.expm1(reference.slope),
            reference=name,
        )


def _expectancy_outside(curve: _Curve, heavy: _Curve, light: _Curve) -> dict[str, float] | None:
    """The first life expectancy that does not lie between those of two other curves."""
    for age in _EXPECTANCY_AGES:
        years, least, most = (each.expectancy(age) for each in (curve, heavy, light))
        if years < least or years > most:
            return {"age": age, "years": years, "least": least, "most": most}
    return None
