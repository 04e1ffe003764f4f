"""No value that fewer than ten lives share is published, however many contracts they hold."""

import datetime as dt

import polars as pl
import pytest

import qxflow
from qxflow import InputError
from support import quality
from support.releases import command
from support.studies import STUDY, edit, small_portfolio, write_study
from support.valuation import makeham, run_value

# Each address, the lives that share it, and the contracts that each of them holds.
ADDRESSES = {"Big street": (30, 1), "Ten street": (10, 1), "Nine street": (9, 2), "Own": (1, 12)}


def policies(addresses=ADDRESSES):
    rows = [
        (f"{address}{life}-{n}", f"{address}{life}", address, "MF"[life == 0])
        for address, (lives, contracts) in addresses.items()
        for life in range(lives)
        for n in range(contracts)
    ]
    frame = pl.DataFrame(rows, ["policy_id", "life_id", "address", "sex"], orient="row")
    return frame.with_columns(birth_date=dt.date(1950, 3, 4), entry_date=dt.date(2015, 6, 7))


def consolidated(folder, min_lives=10, **settings):
    return quality.consolidated(folder, quality={"min_lives": min_lives}, **settings)


def lives_by(result, column):
    return dict(result.spells.group_by(column).agg(pl.n_unique("life")).rows())


@pytest.mark.parametrize("partitions", [1, 3])
def test_rare_segments_are_pooled_by_lives_and_value_by_value(tmp_path, partitions):
    result = consolidated(
        tmp_path, policies=policies(), segments=["sex", "address"], partitions=partitions
    )
    assert lives_by(result, "address") == {"Big street": 30, "Ten street": 10, "(rare)": 10}
    assert lives_by(result, "sex") == {"M": 46, "F": 4}
    assert result.contracts.filter(address="(rare)").height == 9 * 2 + 12
    [finding] = [f for f in result.findings if f.code == "rare_segments_pooled"]
    assert str(finding).startswith("2 values of 'address'")


def test_a_study_may_say_that_its_values_identify_nobody(tmp_path):
    result = consolidated(tmp_path, policies=policies(), segments="address", min_lives=1)
    assert lives_by(result, "address") == {name: lives for name, (lives, _) in ADDRESSES.items()}


def test_lives_that_are_filtered_out_do_not_count(tmp_path):
    source = {"rows": policies(), "keep": {"sex": "M"}}
    result = consolidated(tmp_path, policies=source, segments="address")
    assert lives_by(result, "address") == {"Big street": 29, "(rare)": 9 + 8}


def test_linked_policies_are_one_life(tmp_path):
    born = pl.col("birth_date") + pl.duration(days=pl.col("life_id").rank("dense") * 40)
    rows = policies().with_columns(born, last_name=pl.lit("Lee"), first_name=pl.lit("Ann"))
    result = consolidated(tmp_path, policies=rows.drop("life_id"), segments="address", linkage={})
    assert lives_by(result, "address") == {"Big street": 30, "Ten street": 10, "(rare)": 10}


def test_a_row_that_is_set_aside_neither_shows_its_value_nor_stops_the_run(tmp_path):
    rows = policies({"annuity": (200, 1), "Garbled": (1, 1)}).rename({"address": "product"})
    rows = rows.with_columns(entry_date=pl.when(product="annuity").then("entry_date"))
    result = consolidated(tmp_path, policies=rows, segments="product", valuation={"interest": 0.02})
    assert set(result.contracts["product"]) == {"annuity", "(rare)"}


def test_lives_by_exact_ages_are_counted_by_their_rows(tmp_path):
    rows = pl.DataFrame({"town": ["Big"] * 10 + ["Small"] * 9, "entry_age": range(40, 59)})
    result = consolidated(tmp_path, lives=rows.with_columns(exit_age=70, died=0), segments="town")
    assert set(pl.read_parquet(result.consolidated.exact_ages)["town"]) == {"Big", "(rare)"}


def test_counts_keep_their_labels_and_lend_them_to_contracts(tmp_path):
    cells = "address,age,deaths,exposure\nOwn,60,1,2\nTiny,60,0,1"
    result = consolidated(tmp_path, counts=cells, contracts=policies(), segments="address")
    assert set(result.consolidated.counts["address"]) == {"Own", "Tiny"}
    assert set(result.contracts["address"]) == {"Big street", "Ten street", "Own", "(rare)"}


@pytest.mark.parametrize(
    ("addresses", "column", "settings", "cause"),
    [
        ({f"Own {n}": (1, 3) for n in range(40)}, "address", {}, "nearly unique"),
        (ADDRESSES, "product", {"valuation": {"interest": 0.02}}, "valued by them"),
        (ADDRESSES, "address", {"reference": {"Own": "TH 00-02"}}, "has a setting for one"),
    ],
)
def test_what_cannot_be_pooled_stops_without_naming_a_value(
    tmp_path, addresses, column, settings, cause
):
    rows = policies(addresses).rename({"address": column})
    with pytest.raises(InputError, match=cause) as stop:
        consolidated(tmp_path, policies=rows, segments=column, **settings)
    assert "min_lives" in str(stop.value)
    assert not any(address in str(stop.value) for address in addresses)


def test_an_unknown_code_is_named_only_if_ten_lives_have_it(tmp_path):
    rows = policies().with_columns(exit_reason="address")
    result = consolidated(tmp_path, policies=rows)
    [text] = [str(f) for f in result.findings if f.code == "unknown_codes"]
    assert [name for name in ADDRESSES if len(name) > 3 and name in text] == list(ADDRESSES)[:2]


@pytest.mark.parametrize(
    ("stated", "priced"),
    [({}, {"annuity"}), ({"product": "whole_life"}, {"annuity", "whole_life"})],
)
def test_a_rare_product_is_priced_only_if_the_study_names_it(tmp_path, stated, priced):
    rows = policies({"annuity": (30, 1), "whole_life": (8, 1)}).rename({"address": "product"})
    valuation = {"interest": 0.02, "by": "product", **stated}
    data = consolidated(tmp_path, policies=rows.with_columns(amount=100), valuation=valuation)
    valued = run_value(tmp_path, data.consolidated.contracts, makeham(), **valuation)
    assert valued.headline.valued == 38
    assert set(valued.frames["premiums"]["product_name"]) == priced


def test_nothing_that_a_run_publishes_or_prints_holds_a_rare_value(tmp_path, capsys):
    portfolio = small_portfolio()
    by = 'by = ["address", "product"]\n[valuation.products.OWN]\nproduct = "annuity"\n'
    study = write_study(tmp_path, f'{STUDY}{by}[late_claims]\nby = "broker"\n', portfolio)
    edit(study, '["sex"]', '["town"]')
    rows = portfolio.policies
    in_force = rows.filter(pl.col("exit_date").is_null(), pl.col("entry_date").dt.year() > 2022)
    dead = portfolio.claims.filter(pl.col("death_date").dt.year() == 2022)["policy_id"][0]
    thrice = [in_force[0].with_columns(policy_id=pl.lit(f"X{n}")) for n in range(3)]
    secret = pl.col("policy_id").is_in(["X0", "X1", "X2", dead])
    values = dict.fromkeys(("town", "address", "broker"), ("Secret", "Common"))
    values["product"] = ("OWN", "term")
    pl.concat([rows, *thrice]).with_columns(
        pl.when(secret).then(pl.lit(rare)).otherwise(pl.lit(usual)).alias(name)
        for name, (rare, usual) in values.items()
    ).write_csv(tmp_path / "policies.csv")

    def published():
        status, out, err = command(capsys, "run", study, "--no-track")
        assert status == 0, err
        release = qxflow.open_release(out.splitlines()[-1])
        files = {file.name: file.read_text("utf-8") for file in release.folder.iterdir()}
        assert [name for name, text in {**files, "": out + err}.items() if "Secret" in text] == []
        return release

    assert set(published().frame("experience")["town"]) == {"Common", "(rare)"}
    edit(study, '["town"]', "[]")
    release = published()
    totals = release.frame("reserves_by").filter(basis="experience", column="address")
    assert totals["value"].to_list() == ["Common", None]
    assert totals["policies"][1] == 3
    products = release.frame("reserves_by_product").filter(basis="experience")
    assert products["product_name"].to_list() == ["term", None]
    assert set(release.frame("premiums")["product_name"]) == {"term", "OWN"}
    whole = release.frame("reserves").filter(basis="experience")["reserve"].item()
    assert [totals["reserve"].sum(), products["reserve"].sum()] == pytest.approx([whole] * 2)
