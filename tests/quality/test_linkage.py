import numpy as np
import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.quality.decisions import read_decisions
from qxflow.quality.linkage import Decision, heads_of
from support.quality import consolidated

POLICIES = """
    life_id,policy_id,last_name,first_name,birth_date,entry_date
    ,01,Lefèvre,Jean-Noël,1950-03-04,2010-01-01
    ,02,LEFEVRE,jean noel,1950-03-04,2019-01-01
    ,03,Le Fevre,JeanNoel,1950-03-04,2019-01-01
    ,04,Lefebvre,Jean-Noël,1950-03-04,2010-01-01
    ,05,Lefèvre,Jean-Noël,1950-04-03,2010-01-01
    ,06,Jean-Noël,Lefèvre,1950-03-04,2010-01-01
    ,07,Inconnu,Marie,1960-03-04,2010-01-01
    ,08,INCONNU,Marie,1960-03-04,2010-01-01
    ,09,Durand,,1960-03-04,2010-01-01
    ,10,Durand,,1960-03-04,2010-01-01
    ,11,Petit,Paul,1900-01-01,2010-01-01
    ,12,Petit,Paul,1900-01-01,2010-01-01
    ,13,À saisir,Paul,1961-01-20,2010-01-01
    ,14,A SAISIR,Paul,1961-01-20,2010-01-01
    A,15,Cœur,Anne,1962-01-20,2010-01-01
    A,16,Roux,Anne,1962-01-20,2010-01-01
    ,17,Coeur,Anne,1962-01-20,2010-01-01
    ,18,Roux,Anne,1962-01-20,2010-01-01
    ,19,بن علي,محمد,1963-01-20,2010-01-01
    ,20,بنعلي,محمد,1963-01-20,2010-01-01
    ,21,Test,Test,1964-01-20,2010-01-01
    ,22,Test,Test,1964-01-20,2010-01-01
    ,23,Test,Test,1964-01-20,2010-01-01
    ,24,Test,Test,1964-01-20,2010-01-01
"""


def run(folder, partitions=None, **linkage):
    return consolidated(
        folder,
        partitions=partitions,
        policies=POLICIES,
        claims="policy_id,death_date\n02,2021-01-01\n20,2021-02-01",
        linkage={"placeholders": "a saisir", "max_group": 3, **linkage},
    )


def joined(result):
    lives = result.contracts.group_by("life").agg("policy_id")["policy_id"].to_list()
    return sorted(policies for policies in lives if len(policies) > 1)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.getbasetemp())


def test_links_on_plain_names_but_never_on_placeholders(result):
    assert joined(result) == [["01", "02", "03"], ["15", "16", "17", "18"], ["19", "20"]]
    assert result.verdict("oversized_link_groups").measure.count == 1
    linked = result.audit("merged.csv").filter(policy_id="02")
    assert linked.select("rule", "prevailing_row").rows() == [("linked", "2")]


def test_a_claim_reaches_the_linked_life(result):
    assert result.fates == {"outside_window": 2}
    assert result.verdict("death_date_differs").measure.total == 2


def test_near_matches_are_listed_and_not_merged(result):
    assert result.audit("near_matches.csv").select(
        "first_id", "second_id", "differs_in"
    ).rows() == [
        ("01", "04", "last_name"),
        ("01", "05", "birth_date"),
        ("01", "06", "names_swapped"),
    ]
    assert "near_matches" in result.codes


def test_decisions_are_honoured_on_the_next_run(result, tmp_path):
    reviewed = result.audit("near_matches.csv").with_columns(
        decision=pl.Series(["Same", "différent", None])
    )
    more = {"first_id": ["19", "1"], "second_id": ["20", "2"], "decision": ["different", "same"]}
    text = pl.concat([reviewed, pl.DataFrame(more)], how="diagonal").write_csv(separator=";")
    (tmp_path / "decisions.csv").write_bytes(text.encode("cp1252"))
    again = run(tmp_path, partitions=3, decisions=str(tmp_path / "decisions.csv"))
    assert joined(again) == [["01", "02", "03", "04"], ["15", "16", "17", "18"]]
    assert again.audit("near_matches.csv")["second_id"].to_list() == ["06"]
    assert again.verdict("unknown_decisions").measure.count == 1


def test_people_declared_different_stay_apart_whatever_chain_joins_them():
    groups = pl.DataFrame({"link_group": [7, 7, 7, 8, 8], "node": [0, 1, 2, 2, 3]})
    assert heads_of(5, groups, []).tolist() == [0, 0, 0, 0, 4]
    heads = heads_of(5, groups, [Decision(2, False, 0, 3), Decision(3, True, 3, 4)])
    np.testing.assert_array_equal(heads, [0, 0, 0, 3, 3])
    with pytest.raises(InputError, match=r"Row 3 .* contradicts"):
        heads_of(5, groups, [Decision(2, False, 0, 1), Decision(3, True, 1, 0)])


def test_an_unknown_decision_names_its_row_and_not_its_people(tmp_path):
    (tmp_path / "d.csv").write_text("first_id,second_id,decision\nSECRET1,SECRET2,perhaps\n")
    with pytest.raises(InputError, match="Row 2") as caught:
        read_decisions(StudyPath("d.csv", tmp_path))
    assert "SECRET" not in str(caught.value)


def test_an_empty_list_of_near_matches_is_an_empty_file_of_decisions(tmp_path):
    (tmp_path / "d.csv").write_text("first_id,second_id,decision,differs_in\n")
    assert read_decisions(StudyPath("d.csv", tmp_path)).is_empty()


def test_groups_too_large_to_search_for_near_matches_are_counted(result, tmp_path):
    namesakes = [f"{n},Martin,Jean,1950-0{n % 9 + 1}-{n // 9 + 10},2010-01-01" for n in range(51)]
    rows = "\n".join(["policy_id,last_name,first_name,birth_date,entry_date", *namesakes])
    crowded = consolidated(tmp_path, policies=rows, linkage={})
    assert crowded.verdict("uncompared_groups").measure.count == 1
    assert "uncompared_groups" in crowded.codes - result.codes


NAMED = "policy_id,last_name,first_name,birth_date,entry_date\n"
BY_LIFE = """
    life_id,policy_id,last_name,first_name,birth_date,entry_date
    1,A1,Martin,Paul,1950-03-04,2010-01-01
    2,A2,Lefevre,Anne,1951-03-04,2010-01-01
"""


def test_a_decision_tells_a_policy_from_the_life_of_the_same_number(tmp_path):
    policies = [BY_LIFE, NAMED + "1,Lefebvre,Anne,1951-03-04,2010-01-01"]
    proposed = consolidated(tmp_path, policies=policies, linkage={}).audit("near_matches.csv")
    reviewed = proposed.with_columns(decision=pl.lit("same"))
    linkage = {"decisions": str(tmp_path / "d.csv")}
    reviewed.write_csv(tmp_path / "d.csv")
    assert joined(consolidated(tmp_path, policies=policies, linkage=linkage)) == [["A2", "1"]]
    reviewed.drop("first_field", "second_field").write_csv(tmp_path / "d.csv")
    with pytest.raises(InputError, match=r"Row 2 .* several lives"):
        consolidated(tmp_path, policies=policies, linkage=linkage)


def test_a_source_without_a_column_of_the_key_is_named(tmp_path):
    nameless = """
        life_id,surname,first_name,birth_date,entry_date
        1,Martin,Paul,1950-03-04,2012-01-01
        9,Lefevre,Anne,1951-03-04,2012-01-01
    """
    result = consolidated(tmp_path, policies=[BY_LIFE, nameless], linkage={})
    found = [v.measure for v in result.consolidated.verdicts if v.measure.check == "keyless_rows"]
    assert [(m.source, m.count, m.total) for m in found] == [
        ("policies", 0, 2),
        ("policies_2", 1, 2),
    ]
    assert "keyless_rows" in result.codes


def test_a_claim_on_a_policy_whose_lives_are_linked_into_one_is_not_in_doubt(tmp_path):
    renumbered = BY_LIFE.replace("1,A1", "8,A1").replace("2,A2,Lefevre,Anne", "9,A2,Petit,Marc")
    claims = "policy_id,death_date\nA1,2019-05-01\nA2,2019-05-01"
    result = consolidated(tmp_path, policies=[BY_LIFE, renumbered], claims=claims, linkage={})
    assert result.rules("claims") == {"used": 1, "ambiguous_life": 1}
    assert "presumed_lives" not in result.codes


def test_a_row_without_a_life_keeps_its_link_when_its_policys_lives_are_one(tmp_path):
    married = NAMED + "A2,Roux,Anne,1951-03-04,2010-01-01\nB2,Roux,Anne,1951-03-04,2012-01-01"
    policies = [BY_LIFE, BY_LIFE.replace("2,A2", "9,A2"), married]
    claims = "policy_id,death_date\nA2,2019-05-01\nB2,2019-05-01"
    result = consolidated(tmp_path, policies=policies, claims=claims, linkage={})
    assert result.rules("claims") == {"used": 1, "ambiguous_life": 1}


def test_a_near_match_on_a_joint_policy_can_be_decided(tmp_path):
    policies = [BY_LIFE.replace("A2", "A1"), NAMED + "A1,Martim,Paul,1950-03-04,2010-01-01"]
    apart = consolidated(tmp_path, policies=policies, linkage={})
    reviewed = apart.audit("near_matches.csv").with_columns(decision=pl.lit("same"))
    reviewed.write_csv(tmp_path / "d.csv")
    same = consolidated(tmp_path, policies=policies, linkage={"decisions": str(tmp_path / "d.csv")})
    assert [result.contracts["life"].n_unique() for result in (apart, same)] == [3, 2]
