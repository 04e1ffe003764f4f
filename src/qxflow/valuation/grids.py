"""Premium grids by age and interest, and commutation columns. Neither needs any contract."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.segments import Segment, stack
from qxflow.core.table import Table
from qxflow.valuation.bases import EXPERIENCE, REFERENCE, Bases
from qxflow.valuation.clock import decimal_year
from qxflow.valuation.commutation import commutation
from qxflow.valuation.interest import Interest
from qxflow.valuation.job import Job
from qxflow.valuation.premiums import Offer
from qxflow.valuation.schemes import points_per_unit
from qxflow.valuation.settings import Terms

_USUAL_AGES = range(20, 91, 5)


@dataclass(frozen=True)
class Grids:
    job: Job

    def frames(self, products: Sequence[str]) -> dict[str, pl.DataFrame]:
        parts = {
            "premiums": {s: list(self._premiums(s, products)) for s in self.job.bases},
            "commutation": {
                s: list(self._commutation(bases)) for s, bases in self.job.bases.items()
            },
        }
        frames = {
            name: stack({s: pl.concat(f, how="diagonal") for s, f in by_segment.items() if f})
            for name, by_segment in parts.items()
        }
        return {name: frame for name, frame in frames.items() if len(frame)}

    def _premiums(self, segment: Segment, products: Sequence[str]) -> Iterator[pl.DataFrame]:
        """For an amount of 1, or for one point, taken out on the day after the valuation."""
        bases = self.job.bases[segment]
        if (own := bases[EXPERIENCE][0]) is None:
            return
        for product in products:
            terms = self._terms(product)
            ages = np.array(self.job.valuation.grid.ages or _usual_ages(own, terms))
            cohorts = decimal_year(self.job.date) - ages
            offer = Offer(terms, ages.astype(np.float64), cohorts, segment.get("sex"))
            sold = ages[offer.cause == 0]
            for basis, rate, prices in self._prices(offer, bases) if len(sold) else ():
                keys = pl.select(
                    product_name=pl.lit(product),
                    basis=pl.lit(basis),
                    interest=pl.lit(rate, pl.Float64),
                    years=pl.lit(terms.term, pl.Float64),
                )
                rows = pl.DataFrame({"age": sold, **prices, **_points_bought(terms, sold)})
                yield (
                    keys.join(rows, how="cross", maintain_order="right")
                    .fill_nan(None)
                    .drop_nulls("single")
                )

    def _prices(
        self, offer: Offer, bases: Bases
    ) -> Iterator[tuple[str, float | None, dict[str, Floats]]]:
        """With the rate at which the experience gives the main reference's single premium."""
        loadings, fractional = self.job.valuation.loadings, self.job.valuation.fractional
        flows = offer.timelines(bases[EXPERIENCE], fractional) if REFERENCE in bases else []
        for basis, tables in bases.items():
            for interest in self._interests():
                priced = offer.priced(tables, interest, loadings, fractional)
                rates = (
                    [
                        flow.rate_for(single, interest.rates[0])
                        for flow, single in zip(flows, priced.single, strict=True)
                    ]
                    if basis == REFERENCE
                    else [None] * len(priced.single)
                )
                equivalent = np.array(rates, dtype=np.float64)
                yield basis, interest.flat_rate, priced._asdict() | {"equivalent_rate": equivalent}

    def _terms(self, product: str) -> Terms:
        terms = self.job.valuation.catalogue[product]
        term = None if terms.declaration.is_for_life else terms.term
        if term is None and "term" in terms.declaration.needs:
            term = self.job.valuation.grid.term
        return terms.model_copy(update={"amount": 1.0, "term": term})

    def _interests(self) -> list[Interest]:
        """The study's own first."""
        rate, rates = self.job.interest.flat_rate, self.job.valuation.grid.interest
        if rate is not None and not rates:
            rates = tuple(round(rate + step, 10) for step in (-0.01, 0.01))
        return [
            self.job.interest,
            *(Interest((0.0,), (other,)) for other in rates if other != rate),
        ]

    def _commutation(self, bases: Bases) -> Iterator[pl.DataFrame]:
        """Only period tables at a flat rate have one set of columns."""
        rate = self.job.interest.flat_rate
        for basis, (table, *_) in bases.items():
            if rate is not None and table and table.closed and not table.generational:
                columns = commutation(table, rate, timing=self.job.valuation.timing or "year_end")
                yield columns.select(pl.lit(basis).alias("basis"), pl.all())


def _usual_ages(table: Table, terms: Terms) -> list[int]:
    first, last = table.ages_on_data
    if terms.scheme:
        # Points are bought before retirement, and so before the ages of pensioners' data.
        first, last = table.first_age, terms.scheme.normal_age
    return [age for age in _USUAL_AGES if first <= age <= last] or [first]


def _points_bought(terms: Terms, ages: Integers) -> dict[str, pl.Series]:
    if not (terms.scheme and terms.scheme.purchase_value):
        return {}
    return {"points_bought": pl.Series(points_per_unit(terms.scheme, ages.astype(np.float64)))}
