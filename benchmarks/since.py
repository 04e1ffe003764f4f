"""A study that asks for nothing new, timed on an earlier commit and on the checkout, in turn."""

import argparse
import compileall
import os
import statistics
import sys
from pathlib import Path

from harness import Options, line, markdown, require
from whole_runs import first_run, scratch, simulated_study

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    sys.path.append(str(ROOT / "scripts"))
    from compare_releases import both_installed

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--inputs", type=Path, default=ROOT / ".benchmarks")
    arguments = parser.parse_args()
    options = Options(arguments.inputs.resolve(), quick=False)
    study = simulated_study(options, arguments.rows)
    with scratch(options) as work:
        sides = both_installed(arguments.commit, work)
        runs: dict[Path, list] = {code: [] for code in sides}
        for code in sides:
            compileall.compile_dir(code, quiet=1)
        for code in sides * arguments.turns:
            os.environ["PYTHONPATH"] = str(code)
            runs[code].append(first_run(study, work / "out"))
    before, after = runs.values()
    require(before[0].result.experience.equals(after[0].result.experience), "The cells differ.")

    def medians(stage: str) -> list[float]:
        return [
            statistics.median(
                run.result.stages.get(stage, 0.0) if stage else run.seconds for run in side
            )
            for side in (before, after)
        ]

    rows = [
        line([stage or "whole run", *(f"{seconds:.2f}" for seconds in medians(stage))])
        for stage in (*after[0].result.stages, "")
    ]
    print(markdown(["Median seconds", arguments.commit, "checkout"], rows))
    old, new = medians("")
    print(f"\nThe checkout takes {new / old:.2f} times as long.")


if __name__ == "__main__":
    main()
