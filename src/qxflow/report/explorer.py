"""`explorer.html`: one offline page on which to filter and cross the factors of the analysis."""

import base64
import hashlib
import json
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from qxflow.analysis.result import Analysed, DecrementAnalysis
from qxflow.analysis.views import Published
from qxflow.analysis.wording import name_of
from qxflow.core.disclosure import RARE
from qxflow.core.languages import Language
from qxflow.core.messages import Message, in_a_row, show
from qxflow.exposure.duration_cells import DEATH
from qxflow.report.html import templates
from qxflow.report.sections.analysis import expected_on, unevenness

EXPLORER = "explorer.html"

_MEASURES = (
    *("days", "exposure", "actual", "expected"),
    *("actual_amount", "expected_amount", "expected_amount_squared"),
)
_DIGITS = 12
_LONGEST_LABEL = 120
# The page stays under 5 MB, with room for its script and its texts.
_MOST_BYTES = 4_500_000
_SCRIPTS = ("ratios.js", "explorer.js")


def explorer_page(analysed: Analysed, name: str, period: int, language: Language) -> str:
    folder = files("qxflow.report") / "templates"
    script = "".join((folder / file).read_text("utf-8") for file in _SCRIPTS)
    room = _MOST_BYTES // len(analysed.decrements)
    data = {
        "texts": {key: text.render(language) for key, text in _texts().items()},
        "pool": RARE,
        "decrements": [
            _decrement(analysed, decrement, room, language) for decrement in analysed.decrements
        ],
    }
    return (
        templates(language)
        .get_template(EXPLORER)
        .render(
            title=Message("Actual over expected: {name}, {period}", name=name, period=period),
            labels=_labels(analysed.fewest_lives),
            language=language,
            data=Markup(_as_json(data)),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def _decrement(analysed: Analysed, name: str, room: int, language: Language) -> dict[str, Any]:
    each = analysed.decrements[name]
    names, views = list(each.factors), []
    described = {
        "name": name,
        "label": Message("Death").render(language) if name == DEATH else name,
        "basis": show(in_a_row([expected_on(analysed, name), *unevenness(each)]), language),
        "excess": each.excess,
        "dispersion": each.doubt.dispersion,
        "levelVariance": each.doubt.level_variance,
        "fullCredibility": each.doubt.full_credibility,
        "measures": (measures := [m for m in _MEASURES if m in each.views[0].cells]),
        "factors": [
            {
                "name": factor.name,
                "label": show(name_of(factor.name), language),
                "values": [label[:_LONGEST_LABEL] for label in factor.labels],
            }
            for factor in each.factors.values()
        ],
        "first": _first_factor(each),
    }
    room -= len(_as_json(described))
    for published in each.views:
        view = _view(published, names, measures)
        if (size := len(_as_json(view)) + 1) <= room:
            views.append(view)
            room -= size
    return described | {"views": views}


def _first_factor(each: DecrementAnalysis) -> int:
    """The page opens on the likeliest driver."""
    tried = each.explanation.tried if each.explanation else ()
    return list(each.factors).index(tried[0].factor) if tried else 0


def _view(view: Published, names: list[str], measures: list[str]) -> dict[str, Any]:
    rows = view.cells.select("place", *measures).rows()
    return {
        "factors": [names.index(name) for name in view.names],
        "cells": [list(map(_brief, row)) for row in rows],
        "withheld": view.withheld,
        "pool": [_brief(view.pool[name]) for name in measures],
    }


def _brief(number: float) -> float:
    return int(number) if number % 1 == 0 and number < 1e15 else float(f"{number:.{_DIGITS}g}")


def _as_json(data: Any) -> str:
    """In ASCII, and without the sign that would end a script."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _labels(fewest_lives: int) -> dict[str, Message]:
    return {
        "report": Message("Report"),
        "decrement": Message("Exit"),
        "by": Message("By"),
        "crossed": Message("Crossed with"),
        "weight": Message("Weight"),
        "count": Message("By count"),
        "amount": Message("By amount"),
        "filters": Message("Filters"),
        "clear": Message("Clear the filters"),
        "save": Message("Save as CSV"),
        "no_script": Message("This page needs JavaScript. The same figures are in `analysis.csv`."),
        "privacy": Message(
            "Intervals are at 95%. Cells with fewer than {lives} lives are withheld, and so are "
            "those from which they could be worked out.",
            lives=fewest_lives,
        )
        if fewest_lives > 1
        else Message("Intervals are at 95%."),
    }


def _texts() -> dict[str, Message]:
    """What the script writes."""
    return {
        "nothing": Message("Nothing"),
        "all": Message("All"),
        "every": Message("Tick all"),
        "none": Message("Untick all"),
        "exposure": Message("Years lived"),
        "actual": Message("Actual"),
        "expected": Message("Expected"),
        "ratio": Message("Actual over expected"),
        "lower": Message("Lower"),
        "upper": Message("Upper"),
        "credibility": Message("Credibility"),
        "rows": Message("Rows shown:"),
        "partial": Message("* Some of this row's cells are withheld, and are not in its figures."),
        "pooled": Message("The row named {pool} pools the cells that are withheld.", pool=RARE),
        "excess": Message(
            "A life with several contracts may count under several values. In groupings that "
            "analysis.csv does not have, it may also count more than once in a row."
        ),
        "too_many": Message(
            "The page does not hold these factors together. Remove a filter, or cross them under "
            "[analysis] in the study."
        ),
        "empty": Message("No cell that may be shown matches these filters."),
        "overall": Message("The dashed line is the ratio of all that the filters keep."),
        "cut": Message("The chart shows the first rows only."),
    }
