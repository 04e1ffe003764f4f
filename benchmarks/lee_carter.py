"""Poisson Lee-Carter beside pystmomo, on England and Wales.

qxflow's fit is timed from its public call, selection of cells and warnings included; pystmomo is
handed ready arrays. By default pystmomo leaves out the corner cohorts, so it is given weights of 1.
"""

from collections.abc import Iterator
from importlib.metadata import version

import numpy as np
import pystmomo
from harness import Options, Row, beside, require, timed
from portfolios import england_and_wales
from threadpoolctl import threadpool_limits

import qxflow


def compared(experience: qxflow.Experience, ages: tuple[int, int], draws: int) -> Iterator[Row]:
    cells = experience.select(ages=ages).surface()
    arrays = cells.deaths, cells.exposure, cells.ages, cells.years
    weights = np.ones_like(cells.deaths)
    ours = timed(lambda: qxflow.fit(experience, "lee_carter", ages=ages), runs=20)
    theirs = timed(lambda: pystmomo.lc().fit(*arrays, wxt=weights), runs=20)
    fit, other = ours.result, theirs.result
    gap = np.abs(np.log(-np.log1p(-fit.table().qx) / other.fitted_rates)).max()
    agree = gap <= 1e-3 and abs(fit.deviance / other.deviance - 1) <= 1e-6
    require(agree, f"The fits differ: deviances {fit.deviance} and {other.deviance}.")
    work, peer = (
        f"Poisson Lee-Carter, ages {ages[0]}-{ages[1]}",
        f"`pystmomo` {version('pystmomo')}",
    )
    yield beside(work, peer, ours.seconds, theirs.seconds, 4, f"log hazards within {gap:.0e}")

    refits = timed(lambda: fit.bootstrap(draws, seed=1))
    boot = timed(lambda: pystmomo.semiparametric_bootstrap(other, draws, seed=1))
    spreads = [
        np.log(hazards).std(axis=0).mean()
        for hazards in (-np.log1p(-refits.result), [each.fitted_rates for each in boot.result.fits])
    ]
    gap = abs(spreads[0] / spreads[1] - 1)
    require(gap < 0.5 / np.sqrt(draws), f"The bootstraps differ: standard errors {spreads}.")
    work, answers = f"{draws} bootstrap refits of it", f"standard errors within {gap:.1%}"
    yield beside(work, peer, refits.seconds, boot.seconds, 4, answers)


def measure(options: Options) -> Iterator[Row]:
    with threadpool_limits(1):
        for ages in (0, 100), (55, 89):
            yield from compared(england_and_wales(), ages, 50 if options.quick else 500)
