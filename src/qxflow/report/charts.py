"""Charts drawn as inline SVG. Titles and legends are left to the page, which wraps them better."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from qxflow.core.arrays import Floats
from qxflow.core.languages import Language, local_number
from qxflow.core.messages import Message, show
from qxflow.report.blocks import Chart, HeatMap, Series

# Told apart by colour-blind readers too.
PALETTE = (
    *("#1f5c99", "#d1620a", "#1b8a6b", "#b0457f", "#7a5cc2", "#a68a00"),
    *("#3fa5d8", "#8c4b2d", "#c22f3e", "#5d7a1f", "#17324d", "#e39ab8"),
)
GREY = "#7b8794"
# From what size a number is written in which unit.
_UNITS = ((1e6, 1e6, "M"), (1e4, 1e3, "k"))
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "qxflow",
    "text.parse_math": False,  # a segment may be named "$x$"
    "font.family": "sans-serif",
    "font.size": 9,
    "axes.edgecolor": "#b8c2cc",
    "axes.labelcolor": "#3e4c59",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e8ecf0",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
}
_HEIGHT, _HALF_WIDTH, _WIDTH = 3.3, 5.2, 10.6  # inches
_LETTER, _LINE = 0.08, 0.17


@dataclass(frozen=True)
class LegendEntry:
    label: str
    kind: str
    colour: str


def draw(chart: Chart | HeatMap, language: Language) -> str:
    text = io.StringIO()
    with matplotlib.rc_context(_STYLE):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(chart, language).savefig(text, format="svg", metadata=metadata)
    svg = text.getvalue()
    opening = re.search(r'<svg[^>]*(viewBox="[^"]*")[^>]*>', svg)
    assert opening is not None
    return f"<svg {opening[1]}>{svg[opening.end() :]}"


def picture(chart: Chart, language: Language) -> bytes:
    """A PNG with its own legend, for use outside a page."""
    content = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure = _figure(chart, language)
        entries = legend(chart, language)
        keys = [Line2D([], [], color=entry.colour) for entry in entries]
        figure.axes[0].legend(keys, [entry.label for entry in entries], frameon=False)
        figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


def _figure(chart: Chart | HeatMap, language: Language) -> Figure:
    width = _WIDTH if chart.wide else _HALF_WIDTH
    # Margins are estimated: measuring the text would double the time that a chart takes.
    left, height = 0.85, _HEIGHT
    if isinstance(chart, Chart) and _lists_points(chart):
        names = [show(name, language) for name in np.asarray(chart.series[0].x, dtype=object)]
        left = min(0.4 + _LETTER * max(map(len, names)), 0.6 * width)
        height = max(height, 0.7 + _LINE * len(names))
    figure = Figure(figsize=(width, height))
    tall = _HEIGHT / height
    axes = figure.add_axes((left / width, 0.15 * tall, 1 - (left + 0.2) / width, 1 - 0.19 * tall))
    if isinstance(chart, HeatMap):
        _draw_map(figure, axes, chart, language)
    else:
        _draw_series(axes, chart, language)
    axes.set_xlabel(show(chart.x_label, language))
    axes.set_ylabel(show(chart.y_label, language))
    return figure


def _lists_points(chart: Chart) -> bool:
    """Whether it gives each category a line, from the top down."""
    return chart.horizontal and all(series.kind == "points" for series in chart.series)


def legend(chart: Chart | HeatMap, language: Language) -> list[LegendEntry]:
    if isinstance(chart, HeatMap):
        return []
    entries = [
        LegendEntry(show(series.label, language), series.kind, colour)
        for series, colour in zip(chart.series, _colours(chart), strict=True)
        if series.label
    ]
    return list(dict.fromkeys(entries))


def _colours(chart: Chart) -> list[str]:
    """Series without a colour take, in turn, those that no other has asked for."""
    taken = {series.colour for series in chart.series}
    free = (number for number in range(2 * len(chart.series)) if number not in taken)
    numbers = [next(free) if series.colour is None else series.colour for series in chart.series]
    return [GREY if number == "grey" else PALETTE[number % len(PALETTE)] for number in numbers]


def _draw_series(axes: Axes, chart: Chart, language: Language) -> None:
    coloured = list(zip(chart.series, _colours(chart), strict=True))
    positions, values = (axes.yaxis, axes.xaxis) if chart.horizontal else (axes.xaxis, axes.yaxis)
    place = _place_positions(positions, chart, language)
    if chart.log_y:
        axes.set_yscale("log", nonpositive="mask")
    _draw_bars(axes, chart, [pair for pair in coloured if pair[0].kind == "bars"], place)
    for series, colour in coloured:
        x, y = place(series), _numbers(series.y, chart.log_y)
        if series.kind in ("line", "dashed"):
            style = "-" if series.kind == "line" else (0, (4, 2))
            axes.plot(x, y, color=colour, linestyle=style, linewidth=1.5)
        elif series.kind == "points":
            x, y = (y, x) if chart.horizontal else (x, y)
            axes.plot(x, y, "o", color=colour, markersize=3, markeredgewidth=0)
    _draw_intervals(axes, chart, coloured, place)
    for rule in chart.rules:
        (axes.axvline if rule.axis == "x" else axes.axhline)(rule.at, color=GREY, linewidth=0.8)
        if rule.label:
            vertical = rule.axis == "x"
            axes.annotate(
                show(rule.label, language),
                (rule.at, 1) if vertical else (1, rule.at),
                xycoords=axes.get_xaxis_transform() if vertical else axes.get_yaxis_transform(),
                xytext=(-3, -2) if vertical else (-2, 3),
                textcoords="offset points",
                ha="right",
                va="top" if vertical else "bottom",
                rotation=90 if vertical else 0,
                color="#52606d",
                fontsize=8,
            )
    _mark_values(values, chart, language)
    values.grid(True)


def _draw_intervals(
    axes: Axes, chart: Chart, coloured: list[tuple[Series, str]], place: Callable[[Series], Floats]
) -> None:
    bounded = [(s, c) for s, c in coloured if s.lower is not None and s.upper is not None]
    floor = 0.0
    if chart.log_y:
        # An interval that reaches zero would stretch the axis without end.
        centres = np.concatenate([[np.nan], *(_numbers(s.y, True) for s in chart.series)])
        floor = float(np.nanmin(centres)) / 2 if np.isfinite(centres).any() else 0.0
    for series, colour in bounded:
        lower, upper = _numbers(series.lower), _numbers(series.upper)
        if chart.log_y:
            lower, upper = np.maximum(lower, floor), np.maximum(upper, floor)
        if series.kind == "points":
            whiskers = axes.hlines if chart.horizontal else axes.vlines
            whiskers(place(series), lower, upper, color=colour, linewidth=0.7, alpha=0.5)
        elif series.kind != "bars":
            axes.fill_between(place(series), lower, upper, color=colour, alpha=0.18, linewidth=0)


def _draw_bars(
    axes: Axes, chart: Chart, bars: list[tuple[Series, str]], place: Callable[[Series], Floats]
) -> None:
    if not bars:
        return
    places = np.unique(np.concatenate([place(series) for series, _ in bars]))
    slot = 0.8 * (np.diff(places).min() if len(places) > 1 else 1.0)
    abreast = 1 if chart.stacked or chart.horizontal else len(bars)
    tops = np.zeros((2, len(places)))  # of the stacks above and below zero
    for index, (series, colour) in enumerate(bars):
        x, height = place(series), np.nan_to_num(_numbers(series.y))
        stack = (height < 0).astype(int), np.searchsorted(places, x)
        base = tops[stack] if chart.stacked else np.zeros(len(x))
        tops[stack] += height
        left = x - slot / 2 + index % abreast * slot / abreast
        # One outline for all the bars draws ten times as fast as a rectangle for each.
        edges = np.column_stack([left, left + slot / abreast, np.full(len(x), np.nan)]).ravel()
        fill = axes.fill_betweenx if chart.horizontal else axes.fill_between
        shape = fill(edges, base.repeat(3), (base + height).repeat(3), color=colour, linewidth=0)
        (shape.sticky_edges.x if chart.horizontal else shape.sticky_edges.y).append(0)


def _place_positions(axis: Axis, chart: Chart, language: Language) -> Callable[[Series], Floats]:
    """Mark the axis of ages, years or categories, and give each series its places on it."""
    columns = [list(np.asarray(series.x, dtype=object).ravel()) for series in chart.series]
    items = [item for column in columns for item in column]
    if any(isinstance(item, str | Message) for item in items):
        names = list(dict.fromkeys(show(item, language) for item in items))
        step = -(-sum(len(name) + 2 for name in names) // (140 if chart.wide else 65))
        step = 1 if chart.horizontal else step
        axis.set_ticks(range(0, len(names), step), names[::step])
        if _lists_points(chart):
            axis.axes.set_ylim(len(names) - 0.5, -0.5)
        elif all(series.kind == "points" for series in chart.series):
            axis.axes.set_xlim(-0.5, len(names) - 0.5)
        return lambda series: np.array(
            [names.index(show(item, language)) for item in np.asarray(series.x, dtype=object)],
            dtype=float,
        )
    _mark_positions(axis, np.array(items, dtype=float), language)
    return lambda series: _numbers(series.x)


def _mark_positions(axis: Axis, places: Floats, language: Language) -> None:
    places = places[np.isfinite(places)]
    whole = bool((places % 1 == 0).all())
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    years = len(places) > 0 and places.min() > 1000 and places.max() < 3000
    axis.set_major_formatter(
        FuncFormatter(lambda x, _: show(x, language, "g") if years else _short(x, language, axis))
    )


def _mark_values(axis: Axis, chart: Chart, language: Language) -> None:
    if chart.log_y:
        _mark_logarithms(axis)
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

    def label(value: float, _: int) -> str:
        value = abs(value) if chart.horizontal else value
        if not chart.percent_y:
            return _short(value, language, axis)
        return _short(100 * value, language) + local_number("%", language)

    axis.set_major_formatter(FuncFormatter(label))


def _mark_logarithms(axis: Axis) -> None:
    low, high = axis.get_data_interval()
    narrow = high < 300 * low
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=10))
    axis.set_minor_locator(NullLocator())


def _draw_map(figure: Figure, axes: Axes, chart: HeatMap, language: Language) -> None:
    x, y = _numbers(chart.x), _numbers(chart.y)
    values = _numbers(chart.values, chart.scale == "log").reshape(len(y), len(x))
    norms: dict[str, Normalize] = {"log": LogNorm(), "diverging": CenteredNorm()}
    half_x, half_y = (np.ptp(z) / (len(z) - 1) / 2 if len(z) > 1 else 0.5 for z in (x, y))
    image = axes.imshow(
        values,
        origin="lower",
        aspect="auto",
        interpolation="none",
        extent=(x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y),
        cmap="RdBu_r" if chart.scale == "diverging" else "viridis",
        norm=norms.get(chart.scale) if np.isfinite(values).any() else None,
    )
    _mark_positions(axes.xaxis, x, language)
    _mark_positions(axes.yaxis, y, language)
    bar = figure.colorbar(image, ax=axes, pad=0.02, fraction=0.13)
    bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _short(value, language)))


def _numbers(values: Any, positive: bool = False) -> Floats:
    array = np.array([] if values is None else values, dtype=float).ravel()
    return np.where(np.isfinite(array) & ((array > 0) | (not positive)), array, np.nan)


def _short(value: float, language: Language, axis: Axis | None = None) -> str:
    """An axis mark, without an exponent. Those of a linear `axis` all have the same unit."""
    reach = abs(value)
    if value and axis is not None and axis.get_scale() == "linear":
        reach = np.abs(axis.get_view_interval()).max()
    size, unit = next(
        ((size, unit) for least, size, unit in _UNITS if reach >= least),
        (1, ""),
    )
    digits = np.format_float_positional(round(value / size, 10) + 0.0, precision=10, trim="-")
    decimals = len(digits.partition(".")[2])
    return show(float(digits), language, f",.{decimals}f") + (f"\u202f{unit}" if unit else "")
