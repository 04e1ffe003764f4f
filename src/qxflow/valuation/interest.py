"""Interest: flat, stepped or a curve, as the discount factor of any future time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError

# Beyond this, a rate is far more likely a percentage than a fraction.
LARGEST_RATE = 0.5
_LONGEST_CURVE = 200


def checked_rate(rate: float, what: str = "interest rate") -> float:
    if np.ndim(rate) or np.asarray(rate).dtype.kind not in "iuf" or not np.isfinite(rate):
        raise InputError(f"The {what} is not a single number.", "Write 0.02 for 2%.")
    if abs(rate) >= LARGEST_RATE:
        raise InputError(
            f"The {what} {rate:g} is {rate:.0%} a year.", f"Did you mean {rate / 100:g}?"
        )
    return float(rate)


@dataclass(frozen=True)
class Interest:
    """Yearly effective rates, each from its start, in years from now, until the next one's."""

    starts: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def of(cls, interest: "Interest | float") -> "Interest":
        if isinstance(interest, Interest):
            return interest
        return cls((0.0,), (checked_rate(interest),))

    @classmethod
    def stepped(cls, rates: Sequence[float], years: Sequence[float]) -> "Interest":
        """Each rate for its number of years, and the last for ever."""
        if len(rates) != len(years) + 1 or not all(length > 0 for length in years):
            raise InputError(
                "The steps of interest do not follow one another.",
                "Give a positive number of years for every rate but the last.",
            )
        starts = np.cumsum([0.0, *years])
        return cls(tuple(starts.tolist()), tuple(checked_rate(rate) for rate in rates))

    @classmethod
    def curve(cls, spot_rates: Mapping[float, float]) -> "Interest":
        """Zero-coupon rates by term in years.

        The forward rate is constant between two terms, and the last one goes on for ever.
        """
        # A pandas series has items, but iterates over its rates.
        rates = dict(spot_rates.items()) if hasattr(spot_rates, "items") else {}
        if not rates or len(rates) < len(spot_rates) or np.array([*rates]).dtype.kind not in "iuf":
            raise InputError(
                "The curve needs one rate for each term.", "Write {1: 0.01, 10: 0.03}."
            )
        terms = np.array(sorted(rates), dtype=np.float64)
        if not (np.isfinite(terms) & (terms > 0)).all():
            raise InputError("The curve needs terms above zero.", "Give a rate for each term.")
        if terms[-1] > _LONGEST_CURVE:
            raise InputError(f"The curve runs to {terms[-1]:g} years.", "Give terms in years.")
        growth = terms * np.log1p([checked_rate(rates[term]) for term in terms])
        forward = np.expm1(np.diff(growth, prepend=0) / np.diff(terms, prepend=0))
        return cls((0.0, *terms[:-1].tolist()), tuple(forward.tolist()))

    @classmethod
    def regulatory(cls, bond_yield: float) -> "Interest":
        """The ceiling of French points schemes, from the two-year mean yield of state bonds."""
        rates = np.clip(np.array([0.75, 0.60]) * checked_rate(bond_yield), 0.015, 0.035)
        return cls.stepped(rates.tolist(), [8])

    @property
    def flat_rate(self) -> float | None:
        return self.rates[0] if len(set(self.rates)) == 1 else None

    def discount(self, times: ArrayLike) -> Floats:
        """What 1, paid after so many years, is worth now."""
        times = np.asarray(times, dtype=np.float64)
        if len(self.rates) == 1:
            return np.exp(-np.log1p(self.rates[0]) * times)
        starts, forces = np.array(self.starts), np.log1p(self.rates)
        at_starts = np.concatenate([[0.0], np.cumsum(forces[:-1] * np.diff(starts))])
        beyond = forces[-1] * np.maximum(times - starts[-1], 0)
        return np.exp(-np.interp(times, starts, at_starts) - beyond)
