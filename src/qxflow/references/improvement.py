"""Scales of mortality improvement: the yearly fall of q, by age and perhaps by year."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats, Integers
from qxflow.core.errors import InputError
from qxflow.references.file_start import is_xml
from qxflow.references.long_or_wide import Selection, layout_of, read_rows
from qxflow.references.published_grid import as_grid
from qxflow.references.soa import soa_file, soa_number
from qxflow.references.xtbml import SCALE_CONTENT, read_document

_HEADERS = ("rate", "improvement", "scale")
_LARGEST_RATE = 0.5
_LARGEST_FLAT_RATE = 0.1


@dataclass(frozen=True, eq=False)
class Scale:
    """q(x, y) = q(x, y - 1) (1 - rate(x, y)), with `rates` as ages by years.

    Beyond its ages and years, a scale keeps the rates of the nearest ones.
    """

    name: str
    ages: Integers
    years: Integers | None
    rates: Floats

    def factor(self, ages: ArrayLike, from_date: float, to_date: float) -> Floats:
        """What multiplies q between two moments, given as decimal years."""
        rows = np.asarray(ages, dtype=np.int64) - self.ages[0]
        # A year's table describes its middle, so its rate acts from the middle of the year before.
        changes = np.empty(0) if self.years is None else self.years[:-1] + 0.5
        starts, ends = np.append(-np.inf, changes), np.append(changes, np.inf)
        time_at_rate = np.clip(to_date, starts, ends) - np.clip(from_date, starts, ends)
        return np.exp(np.log1p(-self.rates) @ time_at_rate).take(rows, mode="clip")


def flat_scale(rate: float) -> Scale:
    """The same yearly rate at every age."""
    require_yearly_rate(rate)
    return Scale(f"{rate * 100:g}%", np.zeros(1, np.int64), None, np.full((1, 1), rate))


def require_yearly_rate(rate: float) -> None:
    if not abs(rate) <= _LARGEST_FLAT_RATE:
        raise InputError(
            f"An improvement of {rate:g} a year is {rate:.0%}.",
            'Write 0.015 for 1.5%, or a scale\'s file, or its number as "SOA 2583".',
        )


def read_scale(
    path: str | Path | int,
    *,
    segment: Selection = None,
    sheet: str | None = None,
    column: str | None = None,
    table: int | None = None,
) -> Scale:
    """A scale by SOA number, from XTbML, or from rows of `age`, perhaps `year`, and `rate`."""
    number = None if isinstance(path, Path) else soa_number(path)
    file = Path(str(path)) if number is None else soa_file(number)
    if not is_xml(file):
        layout = layout_of(read_rows(file, _HEADERS, sheet, segment), _HEADERS, column, file.name)
        if layout.years_of == "birth":
            raise InputError(f"{file.name} is by birth year.", "Give a scale by calendar year.")
        return _scale(file.stem, layout.ages, layout.years, layout.values)
    document = read_document(file)
    block = document.block(table)
    ages = block.along("age")
    if document.content_code != SCALE_CONTENT or ages is None:
        raise InputError(
            f"{document.name} is not an improvement scale by age.",
            "Give a file whose content type is 'Projection Scale'.",
        )
    return _scale(document.name, ages, block.along("year"), block.values)


def _scale(name: str, ages: Floats, years: Floats | None, values: Floats) -> Scale:
    age_axis, year_axis, rates = as_grid(name, ages, years, values)
    if len(wrong := np.argwhere(~(np.abs(rates) < _LARGEST_RATE))):
        raise InputError(
            f"{name} has no usable rate of improvement at age {age_axis[wrong[0][0]]}.",
            "Fill every cell with a yearly fraction, such as 0.01 for 1%.",
        )
    return Scale(name, age_axis, year_axis, rates)
