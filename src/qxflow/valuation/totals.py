"""Builds the release's reserve files from each segment's totals."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.core.disclosure import RARE
from qxflow.core.segments import Segment, stack
from qxflow.valuation.appraisal import COMPARED
from qxflow.valuation.bases import BY_AMOUNT, EXPERIENCE, EXPERIENCE_PERIOD, REFERENCE, Bases
from qxflow.valuation.breakdowns import BANDS, BY_DURATION
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_columns import product_reader
from qxflow.valuation.job import Job
from qxflow.valuation.life_module import life_module
from qxflow.valuation.result import Gap, Headline
from qxflow.valuation.schemes import special_reserve
from qxflow.valuation.shocks import BEST_ESTIMATE_SHOCKS, SHOCKS
from qxflow.valuation.tally import Tally
from qxflow.valuation.timeline import PARTS
from qxflow.valuation.unreported import late_deaths_of

_Rows = Iterator[tuple[Any, ...]]
_TOTAL = {"basis": str, "policies": int, "reserve": float}
_BANDS = ("issue_age_from", "issue_age_to", "duration_from", "duration_to")
_GAP = ("experience", "reference", "gap", "level", "improvement", "equivalent_rate", "spread")


@dataclass(frozen=True)
class Totals:
    job: Job
    tallies: Mapping[Segment, Tally]

    @cached_property
    def whole(self) -> Tally:
        whole = Tally()
        for tally in self.tallies.values():
            whole.absorb(tally)
        return whole

    def frames(self) -> dict[str, pl.DataFrame]:
        by_segment: dict[str, tuple[Callable[[Tally, Bases], _Rows], dict[str, type]]] = {
            "reserves": (_reserves, {**_TOTAL, "not_valued": int, "table": str}),
            "not_valued": (_not_valued, {"cause": str, "policies": int}),
            "reserves_by_product": (self._by_product, {"product_name": str, **_TOTAL}),
            "reserves_by": (self._by_column, {"column": str, "value": str, **_TOTAL}),
            "reserves_by_duration": (self._by_duration, {**dict.fromkeys(_BANDS, int), **_TOTAL}),
            "best_estimate": (
                self._parts,
                {"basis": str, "policies": int, **dict.fromkeys([*PARTS, "reserve"], float)},
            ),
            "reserve_gaps": (
                self._gaps,
                {"basis": str, "policies": int, **dict.fromkeys(_GAP, float)},
            ),
            "reserves_unreported": (
                _unreported,
                dict.fromkeys(("late_deaths", "benefits", "reserve_released", "increase"), float),
            ),
            "reserve_shocks": (self._shocks, {"shock": str, "policies": int, "increase": float}),
            "reserve_closed_ages": (
                _closed_ages,
                {"benefits": float, "at_closed_ages": float, "share": float},
            ),
        }
        frames = {}
        for name, (rows, schema) in by_segment.items():
            found = {s: list(rows(tally, self.job.bases[s])) for s, tally in self.tallies.items()}
            frames[name] = stack(
                {s: pl.DataFrame(own, schema, orient="row") for s, own in found.items() if own}
            )
        run_offs = {segment: self.run_off(tally) for segment, tally in self.tallies.items()}
        frames["run_off"] = stack({s: frame for s, frame in run_offs.items() if len(frame)})
        frames["schemes"] = self._schemes()
        if self.job.valuation.best_estimate and self.whole["policies", EXPERIENCE]:
            shocks = (*SHOCKS, *BEST_ESTIMATE_SHOCKS)
            frames["life_module"] = life_module({s: self.whole["increase", s] for s in shocks})
        return {name: frame for name, frame in frames.items() if len(frame)}

    def headline(self) -> Headline:
        whole = self.whole
        valued = int(whole["policies", EXPERIENCE])
        return Headline(
            reserve=whole["reserve", EXPERIENCE],
            valued=valued,
            not_valued=int(whole["contracts"]) - valued,
            single_premium=not whole["paying"],
            best_estimate=self.job.valuation.best_estimate,
            closed_share=closed_share(whole),
            gap=self.gap(whole),
            late_deaths=late_deaths_of(whole),
            by_amount=whole["reserve", BY_AMOUNT] if whole["policies", BY_AMOUNT] else None,
        )

    def products_to_price(self) -> list[str]:
        """Those that contracts hold, but for a rare one that only the data name."""
        valuation = self.job.valuation
        unnamed = self._withheld_products - {valuation.product, *valuation.products}
        return [
            name
            for name in valuation.catalogue
            if self.whole["product", name, "policies", EXPERIENCE] and name not in unnamed
        ]

    def gap(self, tally: Tally, basis: str = REFERENCE) -> Gap | None:
        """On the contracts that both value. Only the main reference's gap is taken apart."""
        if not tally["policies", basis]:
            return None
        totals = (int(tally["policies", basis]), tally["experience_beside", basis])
        reference = tally["reserve", basis]
        if basis != REFERENCE:
            return Gap(*totals, reference)
        level = tally["frozen", REFERENCE] - tally["frozen", EXPERIENCE]
        rate = self.job.interest.flat_rate
        if rate is None:
            rate = tally.timelines[REFERENCE].rate_for(reference, self.job.interest.rates[0])
        equivalent = tally.timelines[COMPARED].rate_for(reference, rate or 0)
        return Gap(*totals, reference, level if math.isfinite(level) else None, rate, equivalent)

    def run_off(self, tally: Tally) -> pl.DataFrame:
        first_year = (self.job.date + dt.timedelta(1)).year
        unused = [] if self.job.valuation.best_estimate else ["surrenders", "expenses"]
        frames = [
            tally.timelines[basis]
            .run_off(self.job.interest, first_year)
            .select(pl.lit(basis).alias("basis"), pl.exclude(unused))
            for basis in (EXPERIENCE, REFERENCE)
            if tally["policies", basis]
        ]
        return pl.concat(frames) if frames else pl.DataFrame()

    def _gaps(self, tally: Tally, bases: Bases) -> _Rows:
        for basis in bases:
            if basis not in (EXPERIENCE, EXPERIENCE_PERIOD, BY_AMOUNT) and (
                gap := self.gap(tally, basis)
            ):
                yield basis, gap.policies, *(getattr(gap, name) for name in _GAP)

    def _parts(self, tally: Tally, _: Bases) -> _Rows:
        for basis in (EXPERIENCE, REFERENCE) if self.job.valuation.best_estimate else ():
            if policies := int(tally["policies", basis]):
                parts = (tally["part", basis, part] for part in PARTS)
                yield basis, policies, *parts, tally["reserve", basis]

    def _shocks(self, tally: Tally, _: Bases) -> _Rows:
        more = BEST_ESTIMATE_SHOCKS if self.job.valuation.best_estimate else ()
        for shock in (*SHOCKS, *more) if tally["policies", EXPERIENCE] else ():
            yield shock, int(tally["raised", shock]), tally["increase", shock]

    def _by_column(self, tally: Tally, bases: Bases) -> _Rows:
        for column in _keys_under(tally, "by"):
            values = _keys_under(tally, "by", column)
            for label, groups in self.job.breakdowns.published(
                tally, ("by", column), values
            ).items():
                for basis in bases:
                    yield column, label, basis, *_total(tally, groups, basis)

    def _by_duration(self, tally: Tally, bases: Bases) -> _Rows:
        found = _keys_under(tally, *BY_DURATION)
        values = [label for label in (*BANDS, RARE) if label in found]
        for label, groups in self.job.breakdowns.published(tally, BY_DURATION, values).items():
            bands = BANDS[label] if label else (None,) * len(_BANDS)
            for basis in bases:
                yield *bands, basis, *_total(tally, groups, basis)

    def _by_product(self, tally: Tally, bases: Bases) -> _Rows:
        products, withheld = _keys_under(tally, "product"), self._withheld_products
        rows: dict[str | None, list[tuple[str, ...]]] = {}
        for name in sorted(products, key=withheld.__contains__):
            rows.setdefault(None if name in withheld else name, []).append(("product", name))
        for label, groups in rows.items():
            for basis in bases:
                yield label, basis, *_total(tally, groups, basis)

    @cached_property
    def _withheld_products(self) -> set[str]:
        """A code that is withheld from the totals by `product` must not name a row here."""
        valuation, codes = self.job.valuation, _keys_under(self.whole, "by", "product")
        if RARE not in codes:
            return set()
        shown = set(map(product_reader(valuation), codes))
        withheld = {name for n, name in enumerate(valuation.catalogue) if n not in shown}
        return withheld - {valuation.default_product} if UNKNOWN_SEGMENT in codes else withheld

    def _schemes(self) -> pl.DataFrame:
        """Products that have the same scheme share its special reserve."""
        in_points = {n: t.scheme for n, t in self.job.valuation.catalogue.items() if t.scheme}
        rows, seen = [], []
        for product, scheme in in_points.items():
            if scheme in seen:
                continue
            seen.append(scheme)
            members = [name for name in in_points if in_points[name] == scheme]
            for basis in self.job.basis_names:
                policies, reserve = (
                    sum(self.whole["product", name, figure, basis] for name in members)
                    for figure in ("policies", "reserve")
                )
                if policies:
                    cover = _cover(special_reserve(scheme), reserve)
                    rows.append((scheme.name or product, basis, int(policies), reserve, *cover))
        figures = ("theoretical_reserve", "special_reserve", "coverage", "top_up")
        schema = {"scheme": str, "basis": str, "policies": int, **dict.fromkeys(figures, float)}
        return pl.DataFrame(rows, schema, orient="row")


def closed_share(tally: Tally) -> float | None:
    if not tally["benefits"] > 0:
        return None
    return min(max(1 - tally["fitted_benefits"] / tally["benefits"], 0.0), 1.0)


def _cover(special: float | None, theoretical: float) -> tuple[float | None, ...]:
    if special is None:
        return None, None, None
    return special, special / theoretical if theoretical else None, max(0.0, theoretical - special)


def _reserves(tally: Tally, bases: Bases) -> _Rows:
    for basis, (table, *_) in bases.items():
        policies = int(tally["policies", basis])
        left_out = int(tally["contracts"]) - policies
        yield basis, policies, tally["reserve", basis], left_out, table and table.name


def _not_valued(tally: Tally, _: Bases) -> _Rows:
    return ((c.code, int(count)) for c in Cause if (count := tally["cause", c.code]))


def _keys_under(tally: Tally, *start: str) -> list[str]:
    return sorted({name[len(start)] for name in tally.sums if name[: len(start)] == start})


def _total(tally: Tally, groups: list[tuple[str, ...]], basis: str) -> tuple[int, float]:
    policies = sum(tally[*group, "policies", basis] for group in groups)
    return int(policies), math.fsum(tally[*group, "reserve", basis] for group in groups)


def _unreported(tally: Tally, _: Bases) -> _Rows:
    if late := late_deaths_of(tally):
        yield late.contracts, late.benefits, late.released, late.change


def _closed_ages(tally: Tally, _: Bases) -> _Rows:
    if (share := closed_share(tally)) is not None:
        yield tally["benefits"], share * tally["benefits"], share
