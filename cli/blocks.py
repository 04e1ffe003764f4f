"""A report's blocks in the terminal. Users' text is never markup there, nor a control code."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from qxflow.core.findings import Finding
from qxflow.core.messages import show
from qxflow.report.blocks import Badge, Block, Findings, Grid, KeyFigures, Paragraph

EXPLAIN = "`qxflow explain CODE` tells more about a code in brackets."
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_STYLES = {"good": "green", "warning": "yellow", "bad": "red", "muted": "dim", None: None}


def console(*, stderr: bool = False) -> Console:
    # A log has no width, and a number must not be cut to fit one.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 1000
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def plain(value: Any, spec: str = "") -> str:
    if isinstance(value, Badge):
        value = value.text
    if value is None or value != value:
        return ""
    return _CONTROL.sub(lambda code: repr(code[0])[1:-1], show(value, "en", spec))


def print_blocks(blocks: Sequence[Block]) -> None:
    """Print every block but the charts and the folded tables."""
    terminal = console()
    for block in blocks:
        if isinstance(block, Paragraph):
            terminal.print(plain(block.text), style=_STYLES[block.tone], soft_wrap=True)
        elif isinstance(block, Findings):
            print_findings(terminal, block.findings)
        elif isinstance(block, KeyFigures):
            terminal.print(figures_table(block))
        elif isinstance(block, Grid) and not block.folded:
            terminal.print(grid_table(block))
            if block.note:
                terminal.print(plain(block.note), style="dim", soft_wrap=True)
        else:
            continue
        terminal.print()
    if any(isinstance(block, Findings) and block.findings for block in blocks):
        terminal.print(EXPLAIN, style="dim")


def print_findings(terminal: Console, findings: Iterable[Finding], colour: str = "") -> None:
    for finding in findings:
        line = Text.assemble(("- ", colour), plain(finding))
        if remark := finding.effect.remark:
            line.append(f" {remark}", "bold")
        line.append(f" [{finding.code}]", "dim")
        terminal.print(line, soft_wrap=True)


def figures_table(block: KeyFigures) -> Table:
    table = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left"):
        table.add_column(justify=justify, overflow="fold")
    for figure in block.figures:
        table.add_row(plain(figure.label), plain(figure.value, figure.spec), plain(figure.note))
    return table


def grid_table(grid: Grid) -> Table:
    table = Table(
        title=plain(grid.title), title_justify="left", title_style="bold", box=None, pad_edge=False
    )
    for column in grid.columns:
        justify: Any = "right" if column.spec else "left"
        table.add_column(plain(column.label), justify=justify, overflow="fold")
    for position, row in enumerate(grid.rows):
        cells = (plain(value, column.spec) for value, column in zip(row, grid.columns, strict=True))
        table.add_row(*cells, style="bold" if position in grid.strong_rows else None)
    return table
