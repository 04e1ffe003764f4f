"""Signs that a projection should not be trusted as it stands."""

from typing import NamedTuple

import numpy as np

from qxflow.core.conventions import Z_95
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.spans import written_as_spans
from qxflow.core.table import Table
from qxflow.graduation.statistics import pearson
from qxflow.graduation.trend import poisson_slope
from qxflow.projection.model import Model
from qxflow.projection.observed import FEWEST_YEARS, Observed
from qxflow.projection.positioning import Positioned

_YEARS_FOR_A_TREND = 15
# With fewer, chance moves a year's level by over 3%, which is more than mortality itself moves.
_YEARLY_DEATHS_FOR_AN_INDEX = 1000
_LARGEST_TREND_ERROR = 0.0025
_RECENT_YEARS, _NEXT_YEARS = 15, 10
_MATERIAL_PACE = 0.003
_LARGEST_RISE, _FASTEST_FALL = 2.0, 0.08


class Pace(NamedTuple):
    """Yearly falls of the log hazard, over all ages: of the recent data, and of the model."""

    first_year: int
    last_year: int
    observed: float
    error: float
    fitted: float
    projected: float

    @property
    def too_slow(self) -> bool:
        shortfall = self.observed - min(self.fitted, self.projected)
        return shortfall > max(Z_95 * self.error, _MATERIAL_PACE)


def cautions(model: Model) -> list[Finding]:
    found = [_slow_improvement(model)]
    if not isinstance(model, Positioned):
        found.append(too_little_data(model.observed, has_indices=bool(model.indices)))
    return [finding for finding in found if finding]


def too_little_data(observed: Observed, *, has_indices: bool) -> Finding | None:
    """Whether the cells are too few for a model with a trend of its own."""
    years, deaths = observed.years[observed.used], observed.deaths.sum(axis=0)[observed.used]
    if len(years) < _YEARS_FOR_A_TREND:
        message = Message(
            "The trend rests on {years} years of data, where {needed} or more are advisable, yet "
            "it is carried on for decades.",
            years=len(years),
            needed=_YEARS_FOR_A_TREND,
        )
        return Finding("projection_short_data", message)
    information = deaths.sum() * years.var()
    noisy = has_indices and deaths.mean() < _YEARLY_DEATHS_FOR_AN_INDEX
    if observed.sampled and (noisy or information < _LARGEST_TREND_ERROR**-2):
        message = Plural(
            "With {deaths:,.0f} death a year, the data are too thin for this model's own trend, "
            "which may follow chance.",
            "With {deaths:,.0f} deaths a year, the data are too thin for this model's own trend, "
            "which may follow chance.",
            float(deaths.mean()) * observed.dispersion,
            deaths=float(deaths.mean()) * observed.dispersion,
        )
        return Finding("projection_thin_data", message)
    return None


def pace(model: Model, window: int = _RECENT_YEARS) -> Pace | None:
    """Deaths are set against the last year's rates, so that an ageing portfolio is no trend."""
    observed, last = model.observed, model.observed.last_year
    recent = observed.used & (observed.years > last - window)
    years, exposure = observed.years[recent], observed.exposure[:, recent]
    deaths = observed.deaths[:, recent].sum(axis=0)
    if np.count_nonzero(deaths) < FEWEST_YEARS:
        return None
    ends = np.array([last, last + _NEXT_YEARS])
    now, later = np.exp(model.log_hazard(model.theta[None], ends)[0]).T
    standard, mix = now @ exposure, exposure.sum(axis=1)
    slope, variance, line = poisson_slope(years, deaths, standard)
    dispersion = pearson(deaths, line) / (len(years) - 2)
    return Pace(
        int(years[0]),
        last,
        -slope,
        np.sqrt(variance * (max(dispersion, 1.0) if observed.sampled else dispersion)),
        -poisson_slope(years, model.expected[:, recent].sum(axis=0), standard)[0],
        float(np.log((now @ mix) / (later @ mix))) / _NEXT_YEARS,
    )


def _slow_improvement(model: Model) -> Finding | None:
    """Judged on the recent years; a reference's trend, which is not fitted, on all of them too."""
    paces = [pace(model)]
    if isinstance(model, Positioned):
        paces.append(pace(model, len(model.observed.years)))
    found = next((each for each in paces if each and each.too_slow), None)
    if found is None:
        return None
    message = Message(
        "The table improves more slowly than its data, which is unsafe for annuities: mortality "
        "fell by {observed:.1%} a year from {first} to {last}, against {fitted:.1%} in the table "
        "over those years and {projected:.1%} over the next ten.",
        observed=found.observed,
        first=found.first_year,
        last=found.last_year,
        fitted=found.fitted,
        projected=found.projected,
    )
    return Finding("projection_slow_improvement", message)


def explosion(model: Model, until: int) -> Finding | None:
    """Rates that double, or that fall faster than any population's have for long."""
    years = np.arange(model.observed.last_year, until + 1)
    if len(years) < 2:
        return None
    log_hazard = model.log_hazard(model.theta[None], years)[0]
    # A reference's certain death is no rate to measure a change from.
    change = (log_hazard - log_hazard[:, :1]) * (log_hazard[:, :1] < np.log(100))
    rising = ~(change.max(axis=1) < np.log(_LARGEST_RISE))
    falling = change[:, -1] < -_FASTEST_FALL * max(len(years) - 1, _NEXT_YEARS)
    if rising.any():
        message = Message(
            "The projection explodes: mortality more than doubles by {year} at ages {ages}.",
            year=until,
            ages=written_as_spans(model.ages[rising]),
        )
    elif falling.any():
        message = Message(
            "The projection collapses: mortality falls by over {pace:.0%} a year until {year} at "
            "ages {ages}.",
            pace=_FASTEST_FALL,
            year=until,
            ages=written_as_spans(model.ages[falling]),
        )
    else:
        return None
    return Finding("projection_explodes", message)


def crossing(women: Table, men: Table, after: int) -> Finding | None:
    """Women's rates above men's in the years projected."""
    assert women.years is not None
    years = women.years[women.years > after]
    cells = women.ages[:, None], years
    above = women.rates(*cells) > men.rates(*cells) * (1 + 1e-9)
    if not above.any():
        return None
    message = Message(
        "The sexes cross: from {year}, women's projected mortality is above men's at some of the "
        "ages {ages}, since each follows its own trend.",
        year=int(years[above.any(axis=0)][0]),
        ages=written_as_spans(women.ages[above.any(axis=1)]),
    )
    return Finding("projection_sexes_cross", message)
