"""Each check's count and total, and the release's `rows.csv`, from the tallies made in SQL."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.findings import Effect
from qxflow.core.messages import Message
from qxflow.quality.oddities import heaped_deaths, heaps, jumps
from qxflow.quality.outcomes import FATES, LOST_FATES, ROW_RULES, outcome_name, rules_with
from qxflow.quality.result import Measure
from qxflow.reading.result import FileRead

Tallies = dict[str, pl.DataFrame]

# The columns that tell a tally's rows apart; the others are counts.
_KEYS = (
    *("kind", "source", "rule", "field", "fate", "status"),
    *("date", "move", "year", "age", "sex", "pensioner"),
    *("report_date", "reported_by", "cause"),
)
# These may move the level of mortality, or the reserve, by the share that they count.
_ON_RESERVE = ("identifiers_clash", "renumbered_policies", "open_and_ended")
_ON_LEVEL = (
    *("identifiers_clash", "joint_deaths", "presumed_lives", "open_and_ended"),
    *("overruled_deaths", "cancelled_and_open"),
)
# Fewer are slips, or accidents, and say nothing of the whole extract.
FEW_LIVES, _FEW_JOINT_DEATHS = 10, 3
_WHOSE_CLAIM = Message(
    "A claim on a policy of several lives needs a `life_id`, unless the policy is joint and "
    '[deaths] has `joint = "first_death"`.'
)


def add_up(parts: Sequence[Tallies]) -> Tallies:
    totals = {}
    for name in parts[0]:
        frame = pl.concat(part[name] for part in parts if name in part)
        keys = [column for column in frame.columns if column in _KEYS]
        totals[name] = frame.group_by(keys).sum().sort(keys) if keys else frame.sum()
    return totals


def by_source(rules: pl.DataFrame, files: Sequence[FileRead]) -> pl.DataFrame:
    """`kind, source, rule, rows` with sources by name, once sure that no row went missing."""
    sources = (
        pl.DataFrame(
            [(f.kind, f.source, f.source_name, f.rows) for f in files],
            orient="row",
            schema={
                "kind": pl.String,
                "source": rules["source"].dtype,
                "name": pl.String,
                "read": pl.Int64,
            },
        )
        .group_by("kind", "source", "name", maintain_order=True)
        .agg(pl.sum("read"))
        .with_row_index()
    )
    named = sources.join(rules, ["kind", "source"], "left")
    if named.filter(pl.col("read") != pl.sum("rows").over("index")).height:
        raise AssertionError("The rows' outcomes do not add up to the rows read.")
    order = pl.col("rule").cast(pl.Enum(list(ROW_RULES)))
    return (
        named.drop_nulls("rule")
        .sort("index", order)
        .select("kind", pl.col("name").alias("source"), "rule", "rows")
    )


def release_rows(rules: pl.DataFrame) -> pl.DataFrame:
    outcome = pl.col("rule").replace_strict({rule: outcome_name(rule) for rule in ROW_RULES})
    return rules.group_by("source", outcome=outcome, maintain_order=True).agg(pl.sum("rows"))


def row_measures(
    rules: pl.DataFrame, unreadable: pl.DataFrame, files: Sequence[FileRead]
) -> Iterator[Measure]:
    numbers = {(file.kind, file.source_name): file.source for file in files}
    for (kind, source), frame in rules.group_by("kind", "source", maintain_order=True):
        rows: dict[str, int] = dict(frame.select("rule", "rows").iter_rows())
        # Rows that the study filters out or cannot know yet must not dilute a share.
        total = sum(rows.values()) - rows.get("filter", 0) - rows.get("after_as_of", 0)
        quarantined = {rule: rows[rule] for rule in rules_with("quarantined") if rule in rows}
        labels = {rule: ROW_RULES[rule].label for rule in quarantined}
        if fields := unreadable.filter(kind=kind, source=numbers[kind, source])["field"].to_list():
            labels["unreadable"] = Message("a value cannot be read in {fields}", fields=fields)
        detail = _listed(labels, quarantined)
        count = sum(quarantined.values())
        of_kind = rules.filter(~pl.col("rule").is_in(["filter", "after_as_of"]), kind=kind)
        share = count / max(int(of_kind["rows"].sum()), 1)
        effect = Effect(reserve=share) if kind == "contracts" else Effect(level=share)
        advice = _WHOSE_CLAIM if "ambiguous_life" in quarantined else None
        yield Measure("quarantined_rows", count, total, source, detail, effect, advice)
        if kind != "lives":
            yield Measure("duplicate_rows", rows.get("duplicate", 0), total, source)
        if kind == "counts":
            yield Measure("blank_deaths", rows.get("blank_deaths", 0), total, source)
        if kind in ("counts", "life_tables"):
            yield Measure("empty_cells", rows.get("empty_cell", 0), total, source)


def life_measures(tallies: Tallies, snapshot_days: int, one_system: bool) -> Iterator[Measure]:
    """`snapshot_days` lie between two snapshots. `one_system` is what the study says itself."""
    fates: dict[str, int] = dict(tallies["fates"].iter_rows())
    lost = {fate: fates[fate] for fate in LOST_FATES if fate in fates}
    detail = _listed(FATES, lost)
    kept = fates.get("counted", 0) + fates.get("censored", 0)
    missed = Measure("lost_deaths", sum(lost.values()), sum(lost.values()) + kept, detail=detail)
    yield replace(missed, effect=Effect(level=missed.share))
    lives = tallies["lives"].row(0, named=True)
    if "restated" in tallies:
        lives |= tallies["restated"].row(0, named=True)
    lives |= {"counted": kept, "shown": kept + lives["overruled_deaths"]}
    among = {
        "birth_date_differs": "lives",
        "issue_ages_differ": "lives",
        "sex_differs": "lives",
        "death_date_differs": "deaths",
        "overruled_deaths": "shown",
        "cancelled_and_open": "deaths",
        "presumed_lives": "deaths",
        "dated_by_snapshot": "counted",
        "newcomers": "lives",
        "open_and_ended": "contracts",
        "overruled_dates": "contracts",
        "renumbered_policies": "contracts",
        "entry_moved": "contracts",
        "segment_changes": "contracts",
        "factor_changes": "contracts",
        "amount_changes": "contracts",
        "overlapping_rows": "contracts",
        "identifiers_clash": "lives",
        "joint_deaths": "counted",
    }
    if one_system:
        lives.pop("identifiers_clash", None)
    years = tallies["headcounts"]
    for check, total in among.items():
        if check in lives:
            measure = Measure(check, lives[check], lives[total])
            effect = _effect(measure, lives.get(f"{check}_days"), years, snapshot_days)
            yield replace(measure, effect=effect)
    yield heaped_deaths(tallies["death_dates"])
    heaped = int(heaps(tallies["birth_dates"])["rows"].sum())
    yield Measure("heaped_birth_dates", heaped, lives["lives"])
    yield from jumps(tallies["headcounts"])


def _effect(
    measure: Measure, days: int | None, years: pl.DataFrame, snapshot_days: int
) -> Effect | None:
    """What a doubt about some lives may cost. `days` are those of exposure that it concerns."""
    check, share = measure.check, measure.share
    if measure.count < (_FEW_JOINT_DEATHS if check == "joint_deaths" else FEW_LIVES):
        return None
    if days is not None:
        return Effect(level=days / max(float(years["exposure"].sum()) * DAYS_A_YEAR, 1))
    if check == "dated_by_snapshot":
        # Each such death seems to wait half the time between two snapshots.
        return Effect(level=share * snapshot_days / 2 / (years.height * DAYS_A_YEAR))
    level, reserve = (share if check in checks else None for checks in (_ON_LEVEL, _ON_RESERVE))
    return Effect(level, reserve)


def count_measures(counts: pl.DataFrame, rules: pl.DataFrame, pooled: int) -> Iterator[Measure]:
    used = int(rules.filter(kind="counts", rule="used")["rows"].sum())
    yield Measure("pooled_cells", pooled, used)
    if "year" in counts.columns:
        years = counts.group_by("year").agg(pl.sum("exposure", "deaths"), lives=pl.sum("exposure"))
        yield from jumps(years)


def _listed(labels: Mapping[str, Message], counts: Mapping[str, int]) -> Message | None:
    largest_first = sorted(counts, key=lambda name: -counts[name])
    items = [Message("{label}: {count:,}", label=labels[n], count=counts[n]) for n in largest_first]
    return Message("{items}", items=items) if items else None
