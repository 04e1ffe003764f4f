"""Run the timed benchmarks beside their peers, and write their rows in docs/performance.md."""

import argparse
import datetime as dt
import importlib
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import page
import psutil
from harness import Options, Row, seconds, timed

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "performance.md"

# Each is a module with a function `measure`, and has its own environment for its peers, since
# pystmomo would hold pandas back for all the others.
BENCHMARKS: dict[str, tuple[str, ...]] = {
    "exposure": ("actxps==1.1.0",),
    "policy_years": ("actxps==1.1.0",),
    "kaplan_meier": ("lifelines>=0.30,<1",),
    "lee_carter": ("pystmomo==0.1.1",),
    "french": (),
    "ten_million": (),
    "thirty_million": (),
    "factors": (),
    "reading": (),
    "linkage": (),
    "catalogue": (),
    "smoothing": (),
    "closure": (),
    "valuation": (),
    "risk": (),
}


def measured(name: str, options: Options) -> list[Row]:
    """The benchmark's rows, from a process of its own; none if it failed, as it will have said."""
    peers = [word for peer in BENCHMARKS[name] for word in ("--with", peer)]
    python = ["uv", "run", "--no-sync", *peers, "python"] if peers else [sys.executable]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rows.json")
        flags = ["--inputs", options.inputs, "--rows-to", file, *["--quick"] * options.quick]
        subprocess.run([*python, __file__, name, *flags], cwd=ROOT)
        return [Row(*row) for row in json.loads(file.read_bytes())] if file.exists() else []


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = psutil.virtual_memory().total / 1e9
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(BENCHMARKS)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, and the page left alone")
    parser.add_argument(
        "--inputs", type=Path, default=ROOT / ".benchmarks", help="where simulated files are kept"
    )
    parser.add_argument("--rows-to", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - BENCHMARKS.keys():
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    if not shutil.which("uv") and any(map(BENCHMARKS.get, arguments.names or BENCHMARKS)):
        parser.error("the peers are installed by uv: pip install uv")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    options = Options(arguments.inputs.resolve(), arguments.quick)
    if arguments.rows_to:
        rows = list(importlib.import_module(arguments.names[0]).measure(options))
        arguments.rows_to.write_text(json.dumps(rows), "utf-8")
        return
    failed = []
    for name in arguments.names or BENCHMARKS:
        print(f"\n## {name}\n", flush=True)
        run = timed(measured, name, options)
        if not run.result:
            failed.append(name)
            continue
        record = {"Benchmark": f"`{name}`", "Date": str(dt.date.today()), "Machine": machine()}
        rows = [*run.result, Row("machines", record | {"It took": seconds(run.seconds)})]
        print(page.printed(rows), flush=True)
        if not options.quick:
            text = page.updated(PAGE.read_text("utf-8"), name, rows, list(BENCHMARKS))
            PAGE.write_text(text, "utf-8")
    if failed:
        raise SystemExit(f"These failed, and their rows are as they were: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
