"""`explorer.html`, in a real browser."""

import io

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from qxflow.core.safe_csv import to_csv
from qxflow.graduation.actual_expected import ratio_interval
from qxflow.report import explorer
from qxflow.report.explorer import explorer_page
from support.analysis import analysed, contracts, days_of
from support.browser import open_tab

HOSTILE = {"agent": "</script><img src=x onerror=alert(1)>", "bank": '=1+2,"x"', "web": "<!--é"}
BOOK = contracts(lives=900, several=0).with_columns(pl.col("by_channel").replace(HOSTILE))
BY = ["channel", "amount", "age", "duration", "sex", "year", ["age", "duration"]]


@pytest.fixture(scope="module")
def found():
    return analysed(BOOK, BY)


@pytest.fixture(scope="module")
def tab():
    with open_tab() as tab:
        tab.requests = []
        tab.page.on("request", lambda request: tab.requests.append(request.url))
        yield tab


@pytest.fixture
def opened(tab, found, tmp_path):
    def opened(language="en"):
        file = tmp_path / "explorer.html"
        file.write_text(explorer_page(found, "<b>book</b>", 2022, language), "utf-8")
        tab.requests.clear()
        tab.page.goto(file.as_uri())
        return tab.page

    yield opened
    assert tab.errors == []
    assert [url for url in tab.requests if not url.endswith("/explorer.html")] == []


def saved(page, press=lambda page: page.click("#save")):
    with page.expect_download() as download:
        press(page)
    return pl.read_csv(download.value.path(), schema_overrides={"value": pl.String})


def choose(page, by, crossed="Nothing"):
    page.select_option("#by", label=by)
    page.select_option("#crossed", label=crossed)


@pytest.mark.parametrize(("label", "decrement"), [("Death", "death"), ("lapse", "lapse")])
def test_its_figures_are_those_of_the_release(opened, found, label, decrement):
    page = opened()
    released = to_csv(found.release_frames()["analysis"].filter(decrement=decrement))
    released = pl.read_csv(io.BytesIO(released), schema_overrides={"value": pl.String})
    page.select_option("#decrement", label=label)
    for by in map(np.atleast_1d, BY):
        choose(page, *by)
        file = saved(page).drop("filter", "partial")
        rows = pl.concat([released.filter(by="/".join(by)), released.filter(by="all")])
        assert_frame_equal(file, rows.select(file.columns), check_dtypes=False, rel_tol=1e-9)
    assert "(rare)" in file["value"]


def test_the_table_and_the_chart_show_those_figures(opened, found):
    page = opened()
    choose(page, "sex")
    men = found.decrements["death"].ratios.filter(value="M").row(0, named=True)
    for weight, suffix in (("count", ""), ("amount", "_amount")):
        page.select_option("#weight", weight)
        cells = page.locator("#table tbody tr").nth(1).locator("th, td").all_inner_texts()
        bounds = [f"{men[name + suffix]:.1%}" for name in ("ratio", "lower", "upper")]
        assert (cells[0], cells[2], cells[4:7]) == ("M", f"{men['actual' + suffix]:,.0f}", bounds)
        assert page.locator("#chart title").nth(1).text_content() == "M: {} ({} – {})".format(
            *bounds
        )


def test_it_is_filtered_and_saved_by_keyboard_alone(opened):
    page = opened()

    def reach(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{selector} cannot be reached")

    reach("#by")
    page.keyboard.type("year")
    reach("[data-factor='4'] summary")
    page.keyboard.press("Enter")
    reach("[data-factor='4'] input")
    page.keyboard.press("Space")
    reach("#save")
    file = saved(page, lambda page: page.keyboard.press("Enter"))
    men = days_of(BOOK).filter(sex="M").group_by("year").agg(pl.len(), pl.sum("dies")).sort("year")
    assert (
        file.filter(by="year").select(pl.col("value").cast(int), "days", "actual").rows()
        == men.rows()
    )
    assert set(file["filter"]) == {"sex: M"}


def test_a_filter_cannot_isolate_a_few_lives(opened):
    page = opened()
    choose(page, "duration", "age")
    page.click("[data-factor='1'] summary")
    page.click("[data-factor='1'] >> text=Untick all")
    assert "No cell" in page.inner_text("#status")
    assert page.is_disabled("#save")
    page.check("[data-factor='1'] input >> nth=0")
    days = days_of(BOOK).filter(amount=1e4)
    cells = days.group_by(value=pl.format("{}/{}", "duration", "age")).agg(
        lives=pl.n_unique("life")
    )
    shown = cells.join(saved(page), on="value")
    assert shown["lives"].min() >= 10 > cells["lives"].min()


def test_values_stay_text(opened):
    page = opened()
    choose(page, "channel")
    assert page.locator("#table tbody th").all_inner_texts() == [*sorted(HOSTILE.values()), "All"]
    assert page.locator("img, b").count() == 0
    assert '\'=1+2,"x"' in saved(page)["value"]


def test_it_speaks_french(opened):
    page = opened("fr")
    assert page.inner_text("#save") == "Enregistrer en CSV"
    assert page.locator("#table td").nth(3).inner_text().count(",") == 1


def test_its_intervals_are_exact_at_any_size(opened):
    page = opened()
    for count in (0, 0.02, 0.7, 1, 3, 250, 9e5, 3e7):
        for variance in (0, 0.01):
            ours = page.evaluate("given => ratioInterval(...given)", [2 * count, 7, 2, variance])
            assert ours == pytest.approx(ratio_interval(2 * count, 7, 2, variance), rel=1e-8)


def test_a_page_that_would_be_too_large_leaves_views_out_and_says_so(opened, monkeypatch, found):
    monkeypatch.setattr(explorer, "_MOST_BYTES", 30_000)
    assert len(explorer_page(found, "book", 2022, "en").encode()) < 60_000
    page = opened()
    choose(page, "duration", "age")
    page.click("[data-factor='4'] summary")
    page.uncheck("[data-factor='4'] input >> nth=0")
    assert "does not hold these factors together" in page.inner_text("#status")
