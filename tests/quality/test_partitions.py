import datetime as dt
import pickle

from polars.testing import assert_frame_equal

from qxflow.simulation.defects import DEFECTS
from qxflow.simulation.simulate import simulate
from support.quality import consolidated


def test_results_do_not_depend_on_the_number_of_partitions(tmp_path):
    portfolio = simulate(
        lives=2_000, names=True, second_contracts=0.2, defects=dict.fromkeys(DEFECTS, 0.003)
    )
    one, four = (
        consolidated(
            tmp_path,
            partitions=partitions,
            period=2025,
            segments="sex",
            observation={"start": dt.date(2016, 1, 1), "end": dt.date(2025, 12, 31)},
            policies=portfolio.policies.drop("life_id", strict=False),
            claims=portfolio.claims.drop("life_id", strict=False),
            linkage={},
        )
        for partitions in (1, 4)
    )
    assert len(four.consolidated.spells) == 4
    assert four.checked.linked > 100
    assert_frame_equal(one.spells, four.spells, check_exact=True)
    assert_frame_equal(one.contracts, four.contracts, check_exact=True)
    assert one.findings == four.findings
    assert pickle.loads(pickle.dumps(four.consolidated)).verdicts == one.consolidated.verdicts
    for name, tally in one.consolidated.tallies.items():
        assert_frame_equal(tally, four.consolidated.tallies[name], check_exact=True)
    for name in ("set_aside.csv", "merged.csv", "suspicious.csv", "near_matches.csv"):
        assert_frame_equal(one.audit(name), four.audit(name))
