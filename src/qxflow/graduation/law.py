"""The base class of the laws of mortality, and their integral over each year of age."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Literal

import numpy as np

from qxflow.core.arrays import Floats, Integers
from qxflow.core.cells import Cells
from qxflow.graduation.bands import middle_ages

YearlyHazard = Literal["integrated", "at_age"]

# Working parameters describe the curve at this age, which keeps them nearly independent.
PIVOT = 70.0
FREE = (-np.inf, np.inf)


class Law(ABC):
    """A hazard and starting values; the engine does the rest.

    `theta` holds working parameters of the order of one, and `published` turns them into
    those of `formula`. A law defined `by_year` gives the year's hazard at each whole age.
    """

    name: ClassVar[str]
    by_year: ClassVar[bool] = False

    @property
    @abstractmethod
    def formula(self) -> str: ...

    @property
    @abstractmethod
    def bounds(self) -> Sequence[tuple[float, float]]: ...

    @abstractmethod
    def hazard(self, x: Floats, theta: Floats) -> Floats:
        """`theta` unpacks into its parameters, each of which broadcasts with the ages `x`."""

    @abstractmethod
    def published(self, theta: Floats) -> dict[str, object]: ...

    @abstractmethod
    def starts(self, cells: Cells) -> Sequence[Sequence[float]]: ...

    def nested(self) -> Sequence["Nested"]:
        """Special cases, whose fits are starts too: so this law never fits worse than they do."""
        return ()


@dataclass(frozen=True)
class Nested:
    """A special case of a wider law, whose extra parameters, from `position` on, take `values`."""

    law: Law
    position: int
    values: tuple[float, ...] = (0.0,)

    def embed(self, theta: Floats) -> list[float]:
        """This law's parameters as the wider one's."""
        return np.insert(theta, self.position, self.values).tolist()


class Curve:
    """A law's yearly hazards at some ages, for parameters along the last axis."""

    def __init__(self, law: Law, ages: Integers, yearly: YearlyHazard) -> None:
        self.law = law
        self.points = ages.astype(np.float64)
        self.weights: Floats | None = None
        if yearly == "integrated" and not law.by_year:
            rules = [_quadrature(0 if age == 0 else 1 if age < 20 else 20) for age in ages.tolist()]
            sizes = [len(nodes) for nodes, _ in rules]
            self.points = np.repeat(ages, sizes) + np.concatenate([nodes for nodes, _ in rules])
            self.weights = np.zeros((len(self.points), len(ages)))
            owners = np.repeat(np.arange(len(ages)), sizes)
            self.weights[np.arange(len(owners)), owners] = np.concatenate([w for _, w in rules])

    def __call__(self, theta: Floats) -> Floats:
        flat = theta.reshape(-1, theta.shape[-1])
        with np.errstate(all="ignore"):
            hazard = self.law.hazard(self.points, flat.T[..., None])
            if self.weights is not None:
                hazard = hazard @ self.weights
        return hazard.reshape(*theta.shape[:-1], -1)


@cache
def _quadrature(age: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre over one year. Powers of age bend sharply near birth, and need more nodes."""
    nodes, weights = np.polynomial.legendre.leggauss({0: 32, 1: 6, 20: 3}[age])
    nodes, weights = (nodes + 1) / 2, weights / 2
    return (nodes**8, 8 * nodes**7 * weights) if age == 0 else (nodes, weights)


def log_line(cells: Cells, x: Floats | None = None, *, from_age: float = 0) -> tuple[float, float]:
    """Intercept and slope of the log crude hazard on `x`, by default decades from the pivot."""
    x = (middle_ages(cells) - PIVOT) / 10 if x is None else x
    used = (cells.deaths > 0) & (cells.ages >= from_age)
    if used.sum() < 2:
        used = cells.deaths > 0
    root = np.sqrt(cells.deaths[used])
    design = np.column_stack([root, root * x[used]])
    observed = np.log(cells.deaths[used] / cells.exposure[used])
    intercept, slope = np.linalg.lstsq(design, root * observed)[0]
    return float(intercept), float(slope)
