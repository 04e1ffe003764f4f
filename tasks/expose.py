"""Count deaths and exposure by segment, age and year, and by policy year if the study needs it."""

from dataclasses import replace
from typing import Any

from qxflow.core.experience import Experience
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.exposure import exposing
from qxflow.exposure.by_duration import with_policy_years
from qxflow.exposure.policy_exits import AnniversaryExits
from qxflow.exposure.policy_years import PolicyCounting, count_by_policy_year
from qxflow.exposure.result import Exposed
from qxflow.exposure.shared_issue import shared_issue_date
from qxflow.exposure.spells import Source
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
    by_duration: bool = False,
    decrements: tuple[str, ...] = (),
    anniversary_exits: AnniversaryExits = "year_starting",
) -> Exposed:
    bases: dict[str, Any] = {
        "age_basis": consolidated.age_basis,
        "issue_age_basis": consolidated.issue_age_basis,
    }
    if consolidated.exact_ages is not None:
        exposed = exposing.expose_exact_ages(consolidated.exact_ages, segments, select_years)
    elif consolidated.counts is not None:
        exposing.refuse_selection(select_years)
        counts = replace(Experience(consolidated.counts, segments), **bases)
        exposed = exposing.expose_counts(counts, decrements)
    elif consolidated.life_tables is not None:
        exposing.refuse_selection(select_years)
        exposed = to_experience(consolidated.life_tables, segments, completion, LAWS)
    else:
        assert observation is not None, "a study of extracts has a window"
        window = Window(observation.start, observation.end)
        exposed = exposing.expose_spells(
            consolidated.spells,
            Counting(window, segments, select_years),
            consolidated.as_of or observation.end,
            consolidated.snapshots,
            workspace,
            consolidated.feeds,
            look_for_selection=not by_duration,
        )
        exposed = replace(exposed, experience=replace(exposed.experience, **bases))
        if by_duration:
            amounts = exposed.experience.has_amounts
            counting = PolicyCounting(
                window, segments, decrements, anniversary_exits, amounts, **bases
            )
            contracts: list[Source] = [*consolidated.contract_spells]
            counted = count_by_policy_year(contracts, counting, workspace.map)
            findings = (*exposed.findings, *shared_issue_date(contracts, workspace.map))
            exposed = with_policy_years(replace(exposed, findings=findings), counted, select_years)
    return exposing.with_proportion_checked(exposed)
