"""A whole run on thirty million simulated rows, within a limit of memory."""

from collections.abc import Iterator

from harness import Options, Row, against, gigabytes, seconds
from whole_runs import agreement, first_run, run_row, scratch, simulated_study, stages_row


def measure(options: Options) -> Iterator[Row]:
    rows = 100_000 if options.quick else 30_000_000
    study = simulated_study(options, rows, '[compute]\nmemory_limit = "4GB"\n')
    with scratch(options) as folder:
        whole = first_run(study, folder / "releases")
    label = f"{rows:,} simulated rows"
    yield run_row(
        f'{label}, with `memory_limit = "4GB"`',
        seconds(whole.seconds),
        gigabytes(whole.peak),
        against("under 4 GB", whole.peak < 4e9),
        agreement(study, whole.result),
    )
    yield stages_row(label, whole)
