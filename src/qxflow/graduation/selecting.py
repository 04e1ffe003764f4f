"""A study's select factors, and its experience as if every life were past its select period."""

from dataclasses import dataclass, field, replace

import polars as pl

from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.core.segments import Segment, stack
from qxflow.core.selection import select_cells
from qxflow.core.settings import value_for
from qxflow.core.stage_result import StageResult
from qxflow.exposure.early_years import EARLY_YEARS, EarlyYears
from qxflow.graduation.select_factors import FittedSelection, fit_selection
from qxflow.graduation.settings import Graduation

# Selection is told of when chance gives it once in a thousand, and it is this far from none.
_BEYOND_CHANCE, _MATERIAL = 3.29, 0.15
_FEWEST_ULTIMATE_DEATHS = 10


@dataclass(frozen=True, kw_only=True)
class Selected(StageResult):
    """`experience` has its exposure multiplied by the `factors`, so any fit to it is ultimate."""

    experience: Experience
    factors: dict[Segment, FittedSelection] = field(default_factory=dict)

    def release_frames(self) -> dict[str, pl.DataFrame]:
        frames = {segment: fitted.to_frame() for segment, fitted in self.factors.items()}
        return {"select_factors": stack(frames)} if frames else {}


def fit_select_period(
    experience: Experience, policy_years: Experience, settings: Graduation
) -> Selected:
    factors, findings, scales = {}, [], {}
    for segment, part in policy_years.by_segment().items():
        ages = value_for(settings.ages, segment)
        ages = None if isinstance(ages, str) else ages
        cells = select_cells(part, ages, value_for(settings.years, segment)).experience
        period = _longest_period(cells, settings.select_period)
        if period < settings.select_period:
            findings.append(_shortened(settings.select_period, period).about(segment))
        if period:
            factors[segment] = fit_selection(cells, period)
            scales[segment] = _mean_factors(part, factors[segment])
    if not factors:
        return Selected(experience=experience, findings=tuple(findings))
    variances = {segment: fitted.level_variance for segment, fitted in factors.items()}
    ultimate = replace(_scaled(experience, stack(scales)), select_variance=variances)
    return Selected(experience=ultimate, factors=factors, findings=tuple(findings))


def ignored_selection(early: EarlyYears | None) -> tuple[Finding, ...]:
    if early is None or abs(early.z) < _BEYOND_CHANCE or abs(early.ratio - 1) < _MATERIAL:
        return ()
    fact = Message(
        "In their first {years} policy years, lives die at {ratio:.0%} of the rate of others of "
        "the same age. The table mixes the two, and so suits neither new policies nor old ones.",
        years=EARLY_YEARS,
        ratio=early.ratio,
    )
    return (Finding("selection_ignored", fact),)


def _longest_period(cells: Experience, wanted: int) -> int:
    """Factors are measured against the years after them, which must have deaths to show."""
    by_year = cells.totals("duration").filter(pl.col("exposure") > 0)
    from_then_on = pl.col("deaths").cum_sum(reverse=True)
    ultimate = by_year.filter(from_then_on >= _FEWEST_ULTIMATE_DEATHS)["duration"]
    if ultimate.is_empty():
        return 0
    period = min(wanted, ultimate[-1] - 1)
    return period if by_year["duration"][0] <= period else 0


def _shortened(wanted: int, period: int) -> Finding:
    if not period:
        fact = Message(
            "No select factor is fitted: that takes exposure in the first {wanted} policy years, "
            "and {deaths} deaths after some of them.",
            wanted=wanted,
            deaths=_FEWEST_ULTIMATE_DEATHS,
        )
        return Finding("select_period_shortened", fact)
    fact = Plural(
        "The select period is cut from {wanted} years to {period} year, to leave {deaths} deaths "
        "after it. The ultimate rates are those of lives who may still be select.",
        "The select period is cut from {wanted} years to {period} years, to leave {deaths} deaths "
        "after it. The ultimate rates are those of lives who may still be select.",
        period,
        wanted=wanted,
        period=period,
        deaths=_FEWEST_ULTIMATE_DEATHS,
    )
    return Finding("select_period_shortened", fact)


def _mean_factors(policy_years: Experience, fitted: FittedSelection) -> pl.DataFrame:
    """For each measure of exposure, its mean factor in each cell of age and year."""
    cell = [axis for axis in ("age", "year") if axis in policy_years.axes]
    factor = fitted.of(pl.col("duration"))
    weights = pl.col("^exposure(_amount|_amount_squared)?$")
    cells = policy_years.frame.with_columns(select_factor=factor)
    mean = (weights * pl.col("select_factor")).sort().sum() / weights.sort().sum()
    return cells.group_by(cell).agg(mean.fill_nan(1.0).name.suffix("_factor"))


def _scaled(experience: Experience, means: pl.DataFrame) -> Experience:
    cells = experience.frame.join(means, on=experience.axes, how="left", maintain_order="left")
    scaled = {
        name: pl.col(name) * pl.col(f"{name}_factor").fill_null(1.0)
        for name in experience.frame.columns
        if f"{name}_factor" in means.columns
    }
    if "initial_exposure" in cells:
        after_death = pl.col("initial_exposure") - pl.col("exposure")
        scaled["initial_exposure"] = scaled["exposure"] + after_death
    return replace(experience, frame=cells.with_columns(**scaled).select(experience.frame.columns))
