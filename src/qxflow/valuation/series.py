"""The one shape that all cash flows take: a payment a year, for as long as lives last."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.valuation.survival import INSTANT

Kind = Literal["survival", "death", "premium", "surrender", "expense"]


@dataclass(frozen=True)
class Series:
    """Yearly payments of some contracts, each of which is listed at most once.

    Payment k, from 0 to `count` - 1, falls at `paid` + k and is
    `amount` x (1 + `slope` k + `bend` (`growth`^k - 1)), or level without a `shape`.
    It needs the holder alive at `alive` + k, or only at `alive` if `vested`, and with
    `spouse`, the spouse alive when it falls. Twelve series make a monthly annuity, and a death
    benefit is a series on being alive at a period's start less one on being alive at its end.

    If `joint`, the spouse must be alive whenever the holder must. If `swapped`, the spouse stands
    in the holder's place.

    It also needs the contract not to have lapsed by `unlapsed` + k, which is by default when it
    falls. On another `sheet` of `Persistency` than the first, it needs a lapse at that moment.
    """

    kind: Kind
    contract: Integers
    amount: Floats
    paid: Floats
    alive: Floats
    count: Floats
    shape: Floats | None = None  # from `shape_of`
    vested: bool = False
    spouse: bool = False
    joint: bool = False
    swapped: bool = False
    unlapsed: Floats | None = None
    sheet: int = 0

    def __len__(self) -> int:
        return len(self.contract)

    @property
    def spouse_alive(self) -> Floats:
        """When the first payment needs the spouse alive."""
        return self.alive if self.joint else self.paid

    @property
    def spouse_vested(self) -> bool:
        return self.joint and self.vested

    def take(self, which: Integers | Booleans) -> "Series":
        arrays = (name for name, value in vars(self).items() if isinstance(value, np.ndarray))
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})

    def moved(self, years: Floats, share: Floats) -> "Series":
        """A share of each payment, so many years later."""
        alive = self.alive if self.vested else self.alive + years
        return replace(self, amount=self.amount * share, paid=self.paid + years, alive=alive)


def shape_of(
    slope: Floats | float = 0, bend: Floats | float = 0, growth: Floats | float = 1
) -> Floats:
    """The `shape` of a series. Payments that grow at a compound rate have a `bend` of 1."""
    return np.column_stack(np.broadcast_arrays(slope, bend, growth))


def periods_until(time: Floats | float, origin: Floats, frequency: Integers | int) -> Floats:
    """How many of the dates `origin` + j / `frequency`, from j = 0, come before a time."""
    return np.maximum(np.ceil((time - origin - INSTANT) * frequency), 0)


def instalments(
    first: Floats, stop: Floats, frequency: Integers
) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Instalments `first` to `stop` - 1 as yearly series: who has it, its first, and its count."""
    for phase in range(frequency.max(initial=0)):
        which = np.flatnonzero((phase < frequency) & (first + phase < stop))
        if len(which):
            number = first[which] + phase
            yield which, number, np.ceil((stop[which] - number) / frequency[which])


def on_anniversaries(series: Series, part: Floats) -> Iterator[Series]:
    """Woolhouse's formula to two terms, for payments that fall `part` of the way through a year.

    It takes discounted survival as linear between anniversaries, which shares each payment
    between the two around it. A year already begun runs from now.
    """
    series = replace(series, unlapsed=series.paid)
    begun = (series.paid - part < -INSTANT) & (part < 1)
    if begun.any():
        current = series.take(begun)
        one = replace(current, count=np.ones(len(current)))
        wait = 1 - part[begun]
        later = one.paid / (one.paid + wait)
        yield one.moved(-one.paid, 1 - later)
        yield one.moved(wait, later)
        # Only level and indexed payments come here, so the next is the first times its growth.
        growth = np.ones(len(one)) if one.shape is None else one.shape[:, 2]
        rest = replace(current.moved(np.ones(len(one)), growth), count=current.count - 1)
        yield from on_anniversaries(rest.take(rest.count > 0), part[begun][rest.count > 0])
        series, part = series.take(~begun), part[~begun]
    yield series.moved(-part, 1 - part).take(part < 1)
    yield series.moved(1 - part, part).take(part > 0)
