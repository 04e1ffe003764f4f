"""Random, very messy lives against a plain consolidation. Each example is a whole portfolio."""

import datetime as dt
import random

import polars as pl
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from support.plain_consolidation import consolidate_life
from support.quality import consolidated

DAY_ZERO, FIRST_BIRTH = dt.date(2019, 12, 20), dt.date(1950, 1, 2)
FIRST, LAST, LIVES = 4, 20, 1500
POLICY_FIELDS = {
    "life": "life_id",
    "policy": "policy_id",
    "birth": "birth_date",
    "sex": "sex",
    "entry": "entry_date",
    "exit": "exit_date",
    "reason": "exit_reason",
    "death": "death_date",
    "amount": "amount",
    "product": "product",
}
CLAIM_FIELDS = {
    "life": "life_id",
    "death": "death_date",
    "report": "report_date",
    "status": "status",
}


def day(number):
    return DAY_ZERO + dt.timedelta(number)


def messy_life(rng, life):
    def maybe(value, chance):
        return value if rng.random() < chance else None

    rows, claims = [], []
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3, 5])):
        entry = rng.randrange(23)
        row = {
            "source": rng.choice([0, 0, 1]),
            "life": f"L{life}",
            "policy": f"P{life}-{rng.randrange(3)}",
            "birth": maybe(2 * life + (rng.random() < 0.1), 0.95),
            "sex": rng.choice([*"FFFFFFFFM", None]),
            "entry": maybe(entry, 0.98),
            "exit": maybe(entry + rng.randrange(-1, 12), 0.7),
            "reason": rng.choice(["other"] * 6 + ["death"]),
            "death": maybe(entry + rng.randrange(-1, 12), 0.08),
            "amount": maybe(rng.choice([100, 100, 250.5]), 0.95),
            "product": rng.choice(["a", "a", "b", None]),
        }
        rows += [dict(row) for _ in range(rng.choice([1] * 9 + [2]))]
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
        death = rng.randrange(25)
        claim = {
            "source": rng.randrange(2),
            "life": f"L{life}",
            "death": maybe(death, 0.93),
            "report": maybe(death + rng.randrange(-1, 12), 0.9),
            "status": rng.choice(["paid", "paid", "pending", "denied", "cancelled", None]),
        }
        claims += [dict(claim) for _ in range(rng.choice([1] * 9 + [2]))]
    return rows, claims


def as_frame(rows, fields):
    def cell(name, value):
        if value is not None and name.endswith("_date"):
            return FIRST_BIRTH + dt.timedelta(value) if name == "birth_date" else day(value)
        return value

    cells = [{name: cell(name, row[key]) for key, name in fields.items()} for row in rows]
    return pl.DataFrame(cells, infer_schema_length=None)


def write_out(rng, lives):
    """Each file's rows by its name, with the lives shuffled and each life's rows in order."""
    files = {}
    for rows, claims in rng.sample(lives, len(lives)):
        for kind, listed in {"policies": rows, "claims": claims}.items():
            for row in listed:
                files.setdefault(f"{kind}{row['source'] + 1}.csv", []).append(row)
    return dict(sorted(files.items()))


@settings(max_examples=2, phases=[Phase.explicit, Phase.generate])
@example(seed=1, grace=3, censor=True, as_of=24, partitions=3)
@given(
    seed=st.integers(0, 2**32),
    grace=st.integers(0, 5),
    censor=st.booleans(),
    as_of=st.none() | st.integers(LAST, 30),
    partitions=st.integers(1, 2),
)
def test_equals_a_plain_consolidation_and_gives_each_row_one_outcome(
    tmp_path_factory, seed, grace, censor, as_of, partitions
):
    rng = random.Random(seed)
    lives = [messy_life(rng, life) for life in range(LIVES)]
    files = write_out(rng, lives)
    result = consolidated(
        tmp_path_factory.getbasetemp(),
        partitions=partitions,
        policies=[as_frame(rows, POLICY_FIELDS) for n, rows in files.items() if "policies" in n],
        claims=[as_frame(rows, CLAIM_FIELDS) for n, rows in files.items() if "claims" in n],
        segments=["sex", "product"],
        observation={"start": day(FIRST), "end": day(LAST), "as_of": as_of and day(as_of)},
        deaths={"grace_days": grace, "denied": "censor" if censor else "count"},
    )

    amounts, deaths = [], set()
    for rows, claims in lives:
        birth, exposed, died = consolidate_life(
            rows, claims, FIRST, LAST, grace=grace, censor=censor, as_of=as_of
        )
        amounts += [((birth, *cell), amount) for cell, amount in exposed.items()]
        deaths |= {(birth, *cell) for cell in died}
    found_amounts, found_deaths = [], set()
    for spell in result.spells.iter_rows(named=True):
        who = ((spell["birth_date"] - FIRST_BIRTH).days, spell["sex"], spell["product"])
        start, end = ((spell[bound] - DAY_ZERO).days for bound in ("start", "end"))
        found_amounts += [((*who, number), spell["amount"]) for number in range(start, end + 1)]
        found_deaths |= {(*who, end)} if spell["died"] else set()
    assert len(deaths) > 100
    assert found_deaths == deaths
    assert sorted(found_amounts) == sorted(amounts)

    listed = result.audit("set_aside.csv").select("file", "row_number", "outcome").rows()
    expected = [
        (name, str(number), row["outcome"])
        for name, rows in files.items()
        for number, row in enumerate(rows, start=2)
    ]
    assert sorted(listed) == sorted(entry for entry in expected if entry[2] != "used")
    assert result.consolidated.rows["rows"].sum() == len(expected)

    years = result.consolidated.tallies["headcounts"]
    assert years["deaths"].sum() == result.fates["counted"] == len({cell[0] for cell in deaths})
    lived = {(cell[0], cell[-1]) for cell, _ in amounts}
    assert round(years["exposure"].sum() * 365.25) == len(lived)
    assert result.consolidated.lives == len({birth for birth, _ in lived})
