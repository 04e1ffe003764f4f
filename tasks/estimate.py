"""Estimate crude rates."""

from qxflow.crude.estimating import estimate_rates
from qxflow.crude.result import Estimated
from qxflow.crude.risk_sets import Lives
from qxflow.exposure.window import Window
from qxflow.late_claims.result import Developed
from qxflow.quality.result import Consolidated
from qxflow.study.estimation import Crude
from qxflow.study.observation import Observation
from qxflow.tasks.stage import stage
from qxflow.workspace import Workspace


@stage(gives="estimated")
def estimate(
    consolidated: Consolidated,
    developed: Developed,
    observation: Observation | None,
    select_years: int,
    crude: Crude,
    workspace: Workspace,
) -> Estimated:
    """Only Kaplan-Meier reads the lives again, so that trying it leaves `expose` as it is."""
    experience, lives = developed.experience, None
    if consolidated.exact_ages is not None:
        lives = Lives([consolidated.exact_ages], experience.segments, None, select_years)
    elif consolidated.spells and observation is not None:
        years = experience.frame["year"].sort()
        window = Window(observation.start, observation.end).within(years[0], years[-1])
        lives = Lives(consolidated.spells, experience.segments, window, select_years, workspace.map)
    return estimate_rates(experience, crude.estimator, lives)
