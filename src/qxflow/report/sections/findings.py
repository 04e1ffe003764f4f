"""The report's first section: the alerts, the key figures, then the other findings."""

from qxflow.core.findings import Level
from qxflow.core.messages import Message
from qxflow.release.run_results import Results
from qxflow.report.blocks import Block, Findings, Heading, KeyFigures, Paragraph, Section
from qxflow.report.reserve_summary import reserve_figures
from qxflow.report.summary import experience_figures, life_expectancies


def section(results: Results) -> Section:
    findings = results.brief_findings
    alerts, warnings, notes = (
        [finding for finding in findings if finding.level is level] for level in Level
    )
    description = results.study.description
    blocks: list[Block] = [Paragraph(description)] if description else []
    blocks += [Findings(alerts)] if alerts else []
    rows = (reserve_figures(results), experience_figures(results))
    blocks += [*(KeyFigures(figures) for figures in rows if figures), life_expectancies(results)]
    if warnings or notes:
        blocks += [Heading(Message("Before you use this table")), Findings(warnings + notes)]
    elif not alerts:
        blocks.append(Paragraph(Message("No stage raised a warning."), "good"))
    return Section(Message("Findings"), blocks)
