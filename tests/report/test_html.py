import datetime as dt
from html.parser import HTMLParser

import numpy as np
import pytest

from qxflow.core.findings import Finding
from qxflow.core.messages import Message, show
from qxflow.core.segments import Segment
from qxflow.report.blocks import (
    Badge,
    Chart,
    Column,
    Findings,
    Grid,
    HeatMap,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Rule,
    Section,
    Series,
)
from qxflow.report.html import page


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


def rendered(*blocks, language="en"):
    return Parsed(page("title", "", [Section("section", list(blocks))], language))


@pytest.mark.parametrize("text", ["<b>", "=1+2", r"$\x$", '"><script>', "{0}", "_hidden"])
def test_users_text_stays_text(text):
    bars = Series("bars", [text, "other"], [1, 2], label=text)
    finding = Finding("as_of_last_snapshot", Message("found"))
    parsed = rendered(
        Paragraph(Message("{value}", value=text)),
        Findings([finding.about(Segment(("sex",), (text,)))]),
        KeyFigures([KeyFigure(text, text)]),
        Grid(text, [Column(text)], [[text], [Badge(text, "good")]]),
        Chart(text, text, "y", [bars], [Rule("y", 1, text)]),
    )
    assert not parsed.tags & {"b", "script"}
    assert parsed.texts.count(text) == 12
    assert f"{text}: found" in parsed.texts


def test_a_finding_ends_with_its_code():
    section = Section("section", [Findings([Finding("as_of_last_snapshot", Message("Found."))])])
    assert 'Found. <code class="finding">as_of_last_snapshot</code>' in page("title", "", [section])


def test_numbers_and_dates_follow_the_language():
    assert show(1234567.891, "en", ",.2f") == "1,234,567.89"
    assert show(1234567.891, "fr", ",.2f") == "1\u202f234\u202f567,89"
    assert show(0.125, "fr", ".1%") == "12,5\u202f%"
    assert show(dt.date(2025, 3, 31), "fr") == "31/03/2025"
    line = Series("line", [2020, 2021], [0.1, 0.5])
    assert {"0,3", "2020"} <= set(rendered(Chart("", "", "", [line]), language="fr").texts)


def test_missing_numbers_are_blank():
    texts = rendered(Grid("", [Column("a", ".2f")], [[None], [np.nan], [1]])).texts
    assert [text for text in texts[texts.index("a") + 1 :] if text] == ["1.00"]


@pytest.mark.filterwarnings("error")
def test_charts_of_nothing_still_draw():
    zeros = Series("points", [1, 2], [0, 0], lower=[0, 0], upper=[0, 0])
    parsed = rendered(
        Chart("zeros", "", "", [zeros], log_y=True),
        Chart("empty", "", "", [Series("bars", [], [])]),
        HeatMap("blank", "", "", [1], [1], [[np.nan]], scale="log"),
    )
    assert "svg" in parsed.tags
    assert {"zeros", "empty", "blank"} <= set(parsed.texts)


def test_a_blank_column_is_left_out():
    columns = [Column("kept"), Column("blank"), Column("zero")]
    texts = rendered(Grid("grid", columns, [[1, None, 0], [None, np.nan, 0]])).texts
    assert [label in texts for label in ("kept", "blank", "zero")] == [True, False, True]


def test_an_axis_has_one_unit():
    texts = rendered(Chart("chart", "x", "y", [Series("line", [0, 1], [0, 15e6])])).texts
    assert {"0", "5\u202fM", "10\u202fM"} <= set(texts)
