"""Sections as one self-contained HTML page. Every text is escaped."""

import itertools
import math
import numbers
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jinja2
from markupsafe import Markup, escape

from qxflow.core.findings import Finding
from qxflow.core.languages import Language
from qxflow.core.messages import Message, Text, show
from qxflow.report.blocks import Block, Chart, Grid, HeatMap, Section


def page(
    title: Text,
    subtitle: Text,
    sections: Sequence[Section],
    language: Language = "en",
    links: Sequence[tuple[Text, str]] = (),
) -> str:
    """`links` are the neighbouring pages, each a label and a file name."""
    return (
        templates(language)
        .get_template("page.html")
        .render(
            title=title,
            subtitle=subtitle,
            sections=sections,
            language=language,
            links=links,
            levels=(Message("Alert"), Message("Warning"), Message("Note")),
            folded=Message("folded: open it on screen to print it"),
        )
    )


def templates(language: Language) -> jinja2.Environment:
    # Matplotlib is slow to import, and a run that changes nothing draws nothing.
    from qxflow.report import charts

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qxflow.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        show=partial(_cell, language=language),
        prose=partial(_prose, language=language),
        kind=lambda value: type(value).__name__,
        runs=_runs,
        numeric_columns=_numeric_columns,
        svg=lambda chart: Markup(charts.draw(chart, language)),
        legend=partial(charts.legend, language=language),
    )
    return environment


def _cell(value: Any, spec: str = "", *, language: Language) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return show(Message("yes") if value else Message("no"), language)
    return show(value, language, spec or ("g" if isinstance(value, float) else ""))


def _prose(text: Text | Finding, *, language: Language) -> Markup:
    """A sentence, with the study keys that it quotes in `backticks` set as code."""
    if isinstance(text, str):
        return escape(text)
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text.render(language)))))


def _runs(blocks: Sequence[Block]) -> Iterator[tuple[bool, list[Block]]]:
    """Charts that follow one another, which share rows, and the other blocks between them."""
    for drawn, run in itertools.groupby(blocks, lambda block: isinstance(block, Chart | HeatMap)):
        shown = [_without_blank_columns(block) for block in run]
        yield drawn, _in_full_rows(shown) if drawn else shown


def _without_blank_columns(block: Block) -> Block:
    if not isinstance(block, Grid) or not block.rows:
        return block
    kept = [
        any(cell is not None and cell == cell for cell in column)
        for column in zip(*block.rows, strict=True)
    ]
    return replace(
        block,
        columns=list(itertools.compress(block.columns, kept)),
        rows=[list(itertools.compress(row, kept)) for row in block.rows],
    )


def _in_full_rows(drawings: list[Any]) -> list[Block]:
    """A chart that would be alone in its row takes the whole of it."""
    laid_out = []
    for wide, group in itertools.groupby(drawings, lambda chart: chart.wide):
        run = list(group)
        if not wide and len(run) % 2:
            run[-1] = replace(run[-1], wide=True)
        laid_out += run
    return laid_out


def _numeric_columns(grid: Grid) -> list[bool]:
    return [
        any(
            isinstance(row[index], numbers.Real) and not isinstance(row[index], bool)
            for row in grid.rows
        )
        for index in range(len(grid.columns))
    ]
