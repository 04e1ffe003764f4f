"""Estimate crude rates."""

from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.crude.estimating import estimate_rates
from qxflow.crude.result import Estimated
from qxflow.crude.risk_sets import AgedLives, DatedLives, Lives
from qxflow.crude.settings import Crude
from qxflow.exposure.exact_ages import by_segment
from qxflow.exposure.spells import scan
from qxflow.exposure.window import Window
from qxflow.late_claims.result import Developed
from qxflow.quality.result import Consolidated
from qxflow.tasks.stage import stage


@stage(gives="estimated")
def estimate(
    consolidated: Consolidated,
    developed: Developed,
    observation: Observation | None,
    select_years: int,
    crude: Crude,
    workspace: Workspace,
) -> Estimated:
    """Kaplan-Meier goes back to the lives here, so that trying it does not rerun `expose`."""
    experience, segments = developed.experience, developed.experience.segments
    lives: Lives | None = None
    if consolidated.exact_ages is not None:
        lives = AgedLives(
            by_segment(scan(consolidated.exact_ages).collect(), segments, select_years)
        )
    elif consolidated.spells and observation is not None:
        years = experience.column("year").sort()
        window = Window(observation.start, observation.end).within(years[0], years[-1])
        lives = DatedLives(consolidated.spells, segments, window, select_years, workspace.map)
    return estimate_rates(experience, crude.estimator, lives)
