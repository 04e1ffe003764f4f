"""Separates the benefits that fall at fitted ages from those where the table is extrapolated."""

from dataclasses import dataclass, replace

import numpy as np

from qxflow.valuation.engine import Tables
from qxflow.valuation.series import Series
from qxflow.valuation.survival import Lives, Survivors
from qxflow.valuation.units import Couple


@dataclass(frozen=True)
class FittedAges:
    """Among everyone, those `paid` at a fitted age, and those who will be `dying` at one."""

    everyone: Survivors
    paid: Survivors
    dying: Survivors

    @classmethod
    def of(cls, lives: Lives, tables: Tables, grid: Survivors) -> "FittedAges":
        bounds = np.array([(table and table.fitted_ages) or (0, np.inf) for table in tables])
        first, last = bounds[lives.tables].T[:, :, None]
        # The first column only holds this very moment, which belongs to the lives' own age.
        ages = np.maximum(lives.grid_ages, lives.groups.age[:, None])
        fitted = (ages >= first) & (ages <= last)

        def paid(all_ages: Survivors) -> Survivors:
            return replace(all_ages, lx=all_ages.lx * fitted.ravel())

        def dying(all_ages: Survivors) -> Survivors:
            deaths = np.nan_to_num(all_ages.lx * all_ages.qx).reshape(fitted.shape) * fitted
            lx = np.cumsum(deaths[:, ::-1], axis=1)[:, ::-1]
            qx = np.divide(deaths, lx, out=np.zeros_like(lx), where=lx > 0)
            return Survivors(lx.ravel(), qx.ravel(), "uniform_deaths")

        return cls(grid, grid.changed(paid), grid.changed(dying))

    def couple(self, series: Series) -> Couple:
        """It is the age of the one who is paid, or who dies, that counts."""
        if series.spouse and not series.joint:
            return Couple(self.everyone, self.paid)
        return Couple(self.dying if series.kind == "death" else self.paid, self.everyone)
