"""Find why the experience differs from what was expected."""

from dataclasses import replace

from qxflow.analysis.result import Analysed
from qxflow.analysis.settings import Analysis
from qxflow.analysis.spell_cube import Spells
from qxflow.analysis.split_cells import cells_of_lives
from qxflow.analysis.study_analysis import Subject, analyse_study
from qxflow.closure.result import Closed
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.decrements.result import Decremented
from qxflow.exposure.policy_exits import AnniversaryExits
from qxflow.exposure.result import Exposed
from qxflow.exposure.spells import scan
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
    exposed: Exposed,
    developed: Developed,
    decremented: Decremented,
    closed: Closed,
    analysis: Analysis,
    factor_columns: tuple[str, ...],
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
        moves = exposed.policy_years.exits.movements if exposed.policy_years else None
        subject = Subject(
            experience=experience, tables=tables, rates=rates, spells=spells, movements=moves
        )
    else:
        cells = developed.policy_years or experience
        split = consolidated.counts_by_factors
        if consolidated.exact_ages and factor_columns:
            keys = (*experience.segments, *(f"by_{name}" for name in factor_columns))
            split = cells_of_lives(scan(consolidated.exact_ages), keys, graduation.select_years)
        subject = Subject(
            experience=cells, tables=tables, rates=rates, exits=decremented.cells, split=split
        )
    # The release has all the cells of counts anyway, unless another column splits them.
    fewest = quality.min_lives if consolidated.counts is None or factor_columns else 0
    analysed = analyse_study(
        subject, analysis, derived, fewest, graduation.full_credibility, workspace.map
    )
    names = tuple(dict.fromkeys(table.name for table in references.values()))
    return replace(analysed, references=names, own_table=len(tables) > len(references))
