"""What the Prefect UI shows of a run: aggregates only, as in a release."""

import base64
import re
import unicodedata
from typing import Any

import polars as pl
from prefect.artifacts import create_image_artifact, create_markdown_artifact

from qxflow.closure.result import Closed
from qxflow.core.messages import Message
from qxflow.core.stage_result import StageResult
from qxflow.quality.result import Consolidated
from qxflow.report.blocks import Chart, Series

# The release's file, the artifact's name, and the columns worth showing, if not all.
_TABLES: dict[str, tuple[str, str | None]] = {
    "fits": ("fits", "aic"),
    "table": ("table", None),
    "reserves": ("reserves", None),
}
_DESCRIPTIONS = {
    "quality": "The gates, and each row's outcome",
    "fits": "The methods, side by side",
    "table": "The closed table, with its intervals",
    "chart": "The closed table's rates by age",
    "reserves": "The reserve on each basis",
    "release": "Its folder and its warnings",
    "monitor": "Whether the table still holds",
}
_MOST_ROWS = 1000


def of_stage(study: str, result: StageResult) -> None:
    if isinstance(result, Consolidated):
        verdict = [plain(str(gate)) for gate in result.failed_gates]
        heading = "Stopped by a quality gate" if verdict else "Quality gates passed"
        _markdown(study, "quality", f"## {heading}", *verdict, markdown_table(result.rows))
        return
    for file, frame in result.release_frames().items():
        if file in _TABLES:
            name, last = _TABLES[file]
            shown = frame.columns[: frame.columns.index(last) + 1] if last else frame.columns
            _markdown(study, name, markdown_table(frame.select(shown)))
    if isinstance(result, Closed):
        _chart(study, result)


def of_findings(study: str, name: str, heading: str, lines: list[str]) -> None:
    _markdown(study, name, f"## {plain(heading)}", *map(plain, lines))


def plain(text: str) -> str:
    """Text that Markdown shows as it is: each sign goes by its number."""
    return re.sub(r"[^\w ,]|_", lambda sign: f"&#{ord(sign[0])};", text)


def markdown_table(frame: pl.DataFrame) -> str:
    rules = ["--:" if kind.is_numeric() else ":--" for kind in frame.dtypes]
    rows = [map(_cell, row) for row in frame.head(_MOST_ROWS).iter_rows()]
    lines = [f"| {' | '.join(row)} |" for row in (map(plain, frame.columns), rules, *rows)]
    if frame.height > _MOST_ROWS:
        lines.append(f"\nThe first {_MOST_ROWS:,} of {frame.height:,} rows.")
    return "\n".join(lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"
    return "" if value is None else plain(str(value))


def _markdown(study: str, name: str, *paragraphs: str) -> None:
    create_markdown_artifact("\n\n".join(paragraphs), _key(study, name), _DESCRIPTIONS[name])


def _chart(study: str, closed: Closed) -> None:
    from qxflow.report.charts import picture

    lines = [
        Series("line", closure.table.ages, closure.table.qx, segment.label)
        for segment, closure in closed.segments.items()
    ]
    chart = Chart("", Message("Age"), Message("Probability of death"), lines, log_y=True, wide=True)
    url = "data:image/png;base64," + base64.b64encode(picture(chart, "en")).decode()
    create_image_artifact(url, _key(study, "chart"), _DESCRIPTIONS["chart"])


def _key(study: str, name: str) -> str:
    """Prefect keeps the history of each key, which takes a-z, digits and dashes only."""
    letters = unicodedata.normalize("NFKD", study).encode("ascii", "ignore").decode().lower()
    return "-".join([*re.findall(r"[a-z0-9]+", letters), name])
