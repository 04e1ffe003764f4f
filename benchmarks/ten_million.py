"""A whole run on ten million simulated rows, beside DuckDB's load and a run on a tenth of them."""

from collections.abc import Iterator
from pathlib import Path

from harness import Options, Row, against, apart, best, gigabytes, peer_row, seconds
from whole_runs import agreement, connect, first_run, scratch, simulated_study, stages_row


def load(file: Path) -> None:
    """Into memory, with the types that it guesses: the quickest way that DuckDB has."""
    with connect() as connection:
        connection.execute("CREATE TABLE policies AS FROM read_csv(?)", [str(file)])


def measure(options: Options) -> Iterator[Row]:
    rows, runs = (100_000, 1) if options.quick else (10_000_000, 3)
    small, large = simulated_study(options, rows // 10), simulated_study(options, rows)
    loading = best(apart(load, large.with_name("policies.csv")) for _ in range(runs))
    with scratch(options) as folder:
        tenth = first_run(small, folder / "small", runs)
        whole = first_run(large, folder / "large")
    over_load, over_tenth = whole.seconds / loading.seconds, whole.seconds / tenth.seconds
    yield peer_row(
        f"A whole run on {rows:,} simulated rows, with claims and reserves",
        "DuckDB only loading the policies, into memory",
        f"{seconds(whole.seconds)}, {gigabytes(whole.peak)}",
        f"{seconds(loading.seconds)}, {gigabytes(loading.peak)}",
        f"{over_load:.1f} times its time",
        f"{against('at most 20 times', over_load <= 20)}; {against('3 GB', whole.peak <= 3e9)}",
        agreement(large, whole.result),
    )
    yield peer_row(
        "Ten times the rows",
        f"the run on {rows // 10:,} rows",
        "as above",
        f"{seconds(tenth.seconds)}, {gigabytes(tenth.peak)}",
        f"{over_tenth:.1f} times its time",
        against("at most 11 times", over_tenth <= 11),
        agreement(small, tenth.result),
    )
    yield stages_row(f"{rows // 10:,} simulated rows", tenth)
    yield stages_row(f"{rows:,} simulated rows", whole)
