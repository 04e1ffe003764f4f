"""What a reader with one minute should know."""

from qxflow.findings import Level
from qxflow.messages import Message
from qxflow.report.blocks import Block, Findings, Heading, KeyFigures, Paragraph, Section
from qxflow.report.summary import key_figures, life_expectancies
from qxflow.results import Results


def section(results: Results) -> Section:
    alerts, warnings, notes = (
        [finding for finding in results.findings if finding.level is level] for level in Level
    )
    description = results.study.description
    blocks: list[Block] = [Paragraph(description)] if description else []
    blocks += [Findings(alerts)] if alerts else []
    blocks += [KeyFigures(key_figures(results)), life_expectancies(results)]
    if warnings or notes:
        blocks += [Heading(Message("Before you use this table")), Findings(warnings + notes)]
    elif not alerts:
        blocks.append(Paragraph(Message("No stage raised a warning."), "good"))
    return Section(Message("Findings"), blocks)
