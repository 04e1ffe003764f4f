"""Every closure on graduations of real experience."""

import numpy as np
import polars as pl
import pytest

from qxflow.closure.closing import closing
from qxflow.closure.life_table import expectancies
from qxflow.closure.registry import CLOSURES
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.graduation.graduate import graduate
from support.data import case, data_file

METHODS = [name for name in CLOSURES if name != "none"]


@pytest.mark.parametrize("year", range(1961, 2012, 10))
def test_england_and_wales_closed_from_85_is_near_the_whole_data(year):
    counts = pl.read_csv(data_file("england_wales_male.csv")).filter(year=year)
    experience = Experience.from_frame(counts)
    whole, part = (graduate(experience, ages=(65, last)).table() for last in (100, 85))
    truth = expectancies(closing(whole).table)[0]
    for method in METHODS:
        closed = closing(part, method, reference="TH 00-02", young=False).table
        tolerance = {"denuit_goderniaux": 0.01, "jaumain": 0.1}.get(method, 0.04)
        assert expectancies(closed)[0] == pytest.approx(truth, rel=tolerance), method


def test_the_french_insurer_is_closed_from_its_peak_or_declined():
    cells = case("french_insurer/experience").with_columns(exposure=pl.col("days") / DAYS_A_YEAR)
    declined = {}
    for experience in Experience.from_frame(cells, segments=["sex"]).by_segment().values():
        table = graduate(experience).table()
        peak = 41 + table.rates(range(41, table.last_age + 1)).argmax()
        for method in METHODS:
            try:
                result = closing(table, method, reference="TH 00-02")
            except InputError as error:
                declined[method] = error.cause
                continue
            assert (result.join, result.findings[0].code) == (peak, "closure_from_peak")
            assert result.table.closed
            assert np.isfinite([result.table.lower, result.table.upper]).all()
    assert declined.keys() == {"coale_kisker", "perks"}
    assert "needs fitted rates from 65 to 80" in declined["coale_kisker"]
