"""Count deaths and exposure by segment, age and year."""

from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.exposure import exposing
from qxflow.exposure.result import Exposed
from qxflow.exposure.tally import Counting
from qxflow.exposure.window import Window
from qxflow.graduation.registry import LAWS
from qxflow.life_tables.completion import to_experience
from qxflow.life_tables.settings import Completion
from qxflow.quality.result import Consolidated
from qxflow.tasks.stage import stage


@stage(gives="exposed")
def expose(
    consolidated: Consolidated,
    observation: Observation | None,
    segments: tuple[str, ...],
    select_years: int,
    completion: Completion,
    workspace: Workspace,
) -> Exposed:
    if consolidated.exact_ages is not None:
        exposed = exposing.expose_exact_ages(consolidated.exact_ages, segments, select_years)
    elif consolidated.counts is not None:
        exposing.refuse_selection(select_years)
        exposed = exposing.expose_counts(consolidated.counts, segments)
    elif consolidated.life_tables is not None:
        exposing.refuse_selection(select_years)
        exposed = to_experience(consolidated.life_tables, segments, completion, LAWS)
    else:
        assert observation is not None, "a study of extracts has a window"
        exposed = exposing.expose_spells(
            consolidated.spells,
            Counting(Window(observation.start, observation.end), segments, select_years),
            consolidated.as_of or observation.end,
            consolidated.snapshots,
            workspace,
            consolidated.feeds,
        )
    return exposing.with_proportion_checked(exposed)
