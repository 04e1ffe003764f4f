"""The estimators that divide deaths by a measure of the lives at risk."""

from qxflow.crude.intervals import Rates, binomial_rates, poisson_rates
from qxflow.crude.sample import Sample


def constant_hazard(sample: Sample) -> Rates:
    """1 - exp(-deaths / central exposure)."""
    return poisson_rates(sample.count("deaths"), sample.count("exposure") * sample["share_known"])


def hoem(sample: Sample) -> Rates:
    """deaths / exposure, a death being exposed to the planned end of its cell."""
    return binomial_rates(sample.count("deaths"), sample.at_risk("planned_exposure"))


def actuarial(sample: Sample) -> Rates:
    """deaths / (lives at the start + entries / 2 - withdrawals / 2)."""
    if "census_lives" in sample.cells and "actuarial_lives" not in sample.cells:
        raise sample.lacks("actuarial", "the spells themselves, not their `count_exposure`")
    return binomial_rates(sample.count("deaths"), sample.at_risk("actuarial_lives"))


def census(sample: Sample) -> Rates:
    """1 - exp(-deaths / lives of that age on 30 June)."""
    if "census_lives" not in sample.cells:
        raise sample.lacks("census", "dates of birth, entry and exit")
    return poisson_rates(sample.count("deaths"), sample.count("census_lives"))
