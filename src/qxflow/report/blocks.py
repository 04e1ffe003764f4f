"""What a page is made of. Sections say what to show; language, escaping and style come later."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from qxflow.core.findings import Finding
from qxflow.core.messages import Text

Tone = Literal["good", "warning", "bad", "muted"]


@dataclass(frozen=True)
class Heading:
    text: Text


@dataclass(frozen=True)
class Paragraph:
    text: Text
    tone: Tone | None = None


@dataclass(frozen=True)
class Formula:
    text: str


@dataclass(frozen=True)
class Findings:
    findings: Sequence[Finding]


@dataclass(frozen=True)
class KeyFigure:
    label: Text
    value: Any
    spec: str = ""
    note: Text = ""


@dataclass(frozen=True)
class KeyFigures:
    figures: Sequence[KeyFigure]


@dataclass(frozen=True)
class Badge:
    """A cell that stands out, such as a verdict."""

    text: Text
    tone: Tone


@dataclass(frozen=True)
class Column:
    """`spec` formats the column's numbers, as in `",.0f"` or `".1%"`."""

    label: Text
    spec: str = ""


@dataclass(frozen=True)
class Grid:
    """A table of numbers, dates, texts and badges; None and NaN are left blank."""

    title: Text
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: Text = ""
    strong_rows: Sequence[int] = ()  # a total, or the method selected
    folded: bool = False  # a long table opens on a click


@dataclass(frozen=True)
class Series:
    """Series that have the same `colour` number go together, such as a line and its band.

    A `band` lies between `lower` and `upper`, which on `points` are drawn as whiskers. `x` may
    be texts for `bars`, which stand side by side unless the chart is `stacked`.
    """

    kind: Literal["line", "dashed", "points", "band", "bars"]
    x: ArrayLike | Sequence[Text]
    y: ArrayLike | None = None
    label: Text = ""
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    colour: int | Literal["grey"] | None = None


@dataclass(frozen=True)
class Rule:
    """A thin line across a chart, at one value of x or of y."""

    axis: Literal["x", "y"]
    at: float
    label: Text = ""


@dataclass(frozen=True)
class Chart:
    """Charts that follow one another share a row, two at a time, unless `wide`."""

    title: Text
    x_label: Text
    y_label: Text
    series: Sequence[Series]
    rules: Sequence[Rule] = ()
    log_y: bool = False
    percent_y: bool = False
    stacked: bool = False
    horizontal: bool = False  # `x` runs along y, as in an age pyramid, whose left side is negative
    wide: bool = False
    note: Text = ""


@dataclass(frozen=True)
class HeatMap:
    """`values` is y by x. A `diverging` map is centred on zero."""

    title: Text
    x_label: Text
    y_label: Text
    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    scale: Literal["linear", "log", "diverging"] = "linear"
    wide: bool = False
    note: Text = ""


Block = Heading | Paragraph | Formula | Findings | KeyFigures | Grid | Chart | HeatMap


@dataclass(frozen=True)
class Section:
    title: Text
    blocks: list[Block] = field(default_factory=list)
