"""Poisson Lee-Carter beside pystmomo, and the smoothing of a surface, on England and Wales.

    uv run --with pystmomo==0.1.1 python benchmarks/lee_carter.py

qxflow's fit is timed from its public call, selection of cells and warnings included; pystmomo is
handed ready arrays. By default pystmomo leaves out the corner cohorts, so it is given weights of 1.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from portfolios import DATA
from threadpoolctl import threadpool_limits

import qxflow


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The best time of several, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def row(work: str, ours: float, theirs: float, agreement: str) -> str:
    return f"| {work} | {ours:.4f} s | {theirs:.4f} s | {theirs / ours:.1f} | {agreement} |"


def beside_pystmomo(experience: qxflow.Experience, ages: tuple[int, int], draws: int) -> list[str]:
    import pystmomo

    cells = experience.select(ages=ages).surface()
    arrays = cells.deaths, cells.exposure, cells.ages, cells.years
    weights = np.ones_like(cells.deaths)
    ours, fit = timed(lambda: qxflow.fit(experience, "lee_carter", ages=ages), 20)
    theirs, peer = timed(lambda: pystmomo.lc().fit(*arrays, wxt=weights), 20)
    gap = np.abs(np.log(-np.log1p(-fit.table().qx) / peer.fitted_rates)).max()
    if gap > 1e-3 or abs(fit.deviance / peer.deviance - 1) > 1e-6:
        raise SystemExit(f"The fits differ: deviances {fit.deviance} and {peer.deviance}.")
    name = f"Lee-Carter, ages {ages[0]}-{ages[1]}"
    one = row(name, ours, theirs, f"log hazards within {gap:.0e}")

    ours, surfaces = timed(lambda: fit.bootstrap(draws, seed=1), 1)
    theirs, boot = timed(lambda: pystmomo.semiparametric_bootstrap(peer, draws, seed=1), 1)
    spreads = [
        np.log(hazards).std(axis=0).mean()
        for hazards in (-np.log1p(-surfaces), [refit.fitted_rates for refit in boot.fits])
    ]
    gap = abs(spreads[0] / spreads[1] - 1)
    if not gap < 0.5 / np.sqrt(draws):
        raise SystemExit(f"The bootstraps differ: standard errors {spreads}.")
    many = row(f"{draws} bootstrap refits of it", ours, theirs, f"standard errors within {gap:.1%}")
    return [one, many]


def smoothing(experience: qxflow.Experience, repeats: int) -> str:
    def work() -> qxflow.Fit:
        fit = qxflow.fit(experience, "whittaker_henderson_2d", ages=(40, 100))
        fit.table()
        return fit

    seconds, fit = timed(work, repeats)
    name = "Whittaker-Henderson by REML, 61 ages by 51 years, with intervals"
    return f"| {name} | {seconds:.2f} s | | | {fit.edf:.0f} effective parameters |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="50 refits instead of 500")
    quick = parser.parse_args().quick
    experience = qxflow.Experience.from_frame(pl.read_csv(DATA / "england_wales_male.csv"))
    print("| Work | qxflow | pystmomo | Times as fast | Answers |\n|---|---:|---:|---:|---|")
    with threadpool_limits(1):
        for ages in (0, 100), (55, 89):
            print(*beside_pystmomo(experience, ages, 50 if quick else 500), sep="\n")
        print(smoothing(experience, 2 if quick else 5))


if __name__ == "__main__":
    main()
