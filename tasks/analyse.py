"""Find why the experience differs from what was expected."""

from dataclasses import replace

from qxflow.analysis.result import Analysed
from qxflow.analysis.settings import Analysis
from qxflow.analysis.spell_cube import Spells
from qxflow.analysis.study_analysis import Subject, analyse_study
from qxflow.closure.result import Closed
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.decrements.result import Decremented
from qxflow.exposure.policy_exits import AnniversaryExits
from qxflow.exposure.window import Window
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.quality.result import Consolidated
from qxflow.quality.settings import Quality
from qxflow.reading.derived import DerivedColumn
from qxflow.references.choice import references_for
from qxflow.references.settings import References
from qxflow.tasks.stage import stage


@stage(gives="analysed")
def analyse(
    consolidated: Consolidated,
    developed: Developed,
    decremented: Decremented,
    closed: Closed,
    analysis: Analysis,
    derived: dict[str, DerivedColumn],
    reference: References | None,
    observation: Observation | None,
    decrements: tuple[str, ...],
    anniversary_exits: AnniversaryExits,
    graduation: Graduation,
    quality: Quality,
    workspace: Workspace,
) -> Analysed:
    experience = developed.experience
    if not experience.sampled:
        return Analysed()
    bases = experience.age_basis, experience.issue_age_basis
    listed = {s: references_for(reference, s, *bases) for s in experience.by_segment()}
    references = {segment: tables[0] for segment, tables in listed.items() if tables}
    tables = {segment: each.table for segment, each in closed.segments.items()} | references
    rates = {
        name: {s: own[name] for s, own in decremented.fitted.items() if name in own}
        for name in decrements
    }
    if consolidated.spells and observation:
        spells = Spells(
            files=consolidated.contract_spells or consolidated.spells,
            window=Window(observation.start, observation.end),
            last_year_of_deaths=max(experience.column("year")),
            by_contract=bool(consolidated.contract_spells),
            by_duration=developed.policy_years is not None,
            select_years=graduation.select_years,
            anniversary_exits=anniversary_exits,
        )
        subject = Subject(experience=experience, tables=tables, rates=rates, spells=spells)
    else:
        cells = developed.policy_years or experience
        subject = Subject(experience=cells, tables=tables, rates=rates, exits=decremented.cells)
    # Counts have no lives to give away, and the release has all their cells.
    fewest = quality.min_lives if consolidated.counts is None else 0
    analysed = analyse_study(
        subject, analysis, derived, fewest, graduation.full_credibility, workspace.map
    )
    names = tuple(dict.fromkeys(table.name for table in references.values()))
    return replace(analysed, references=names, own_table=len(tables) > len(references))
