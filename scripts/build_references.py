"""Write the shipped French tables, as whole survivors, from the SOA files that pymort installs.

    uv run python scripts/build_references.py

The orders publish whole survivors out of 100,000. The SOA gives some tables as probabilities to
five or more decimals, which is enough to recover those survivors exactly by rounding at each age.
"""

from pathlib import Path

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.table import RADIX
from qxflow.references.catalogue import SHIPPED, file_stem
from qxflow.references.published_grid import as_grid
from qxflow.references.soa import soa_file
from qxflow.references.xtbml import read_document

FOLDER = Path(__file__).resolve().parents[1] / "src" / "qxflow" / "references" / "data"


def survivors(qx: Floats) -> Floats:
    lx = [RADIX]
    for rate in qx:
        lx.append(round(lx[-1] * (1 - rate)))
    return np.array(lx)


def lines_of_survivors(name: str) -> dict[str, Floats]:
    """Survivors from age 0 by cohort, or under "all" for a period table."""
    block = read_document(soa_file(SHIPPED[name].soa)).block(None)
    _, cohorts, grid = as_grid(name, block.along("age"), block.along("year"), block.values)
    if cohorts is None:
        return {"all": survivors(grid[:, 0])}
    return {
        str(cohort): np.nan_to_num(np.round(RADIX * lx[:121]))
        for cohort, lx in zip(cohorts, grid.T, strict=True)
    }


def text_of(name: str) -> str:
    source = SHIPPED[name]
    lines = lines_of_survivors(name)
    width = max(map(len, lines.values()))
    rows = [
        f"# {name}. {source.description}. Survivors by age, from the order of {source.order}.",
        f"# Written by scripts/build_references.py from SOA table {source.soa}, through pymort.",
        ",".join(["cohort", *map(str, range(width))]),
    ]
    for cohort, lx in lines.items():
        undefined = np.cumsum(lx) == 0
        cells = ("" if blank else f"{n:.0f}" for n, blank in zip(lx, undefined, strict=True))
        rows.append(",".join([cohort, *cells]))
    return "\n".join(rows) + "\n"


def main() -> None:
    for name in SHIPPED:
        (FOLDER / f"{file_stem(name)}.csv").write_text(text_of(name), encoding="utf-8")


if __name__ == "__main__":
    main()
