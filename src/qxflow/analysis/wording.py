"""An explanation in sentences."""

import math
from collections.abc import Iterator, Sequence

from qxflow.analysis.contrasts import Contrast, Mix
from qxflow.analysis.drivers import Tried
from qxflow.analysis.explanation import Explanation
from qxflow.analysis.factor import BLANK, Factor
from qxflow.core.disclosure import RARE
from qxflow.core.messages import Message, Plural, Text

DEATH = "death"
# Their numbers take no separator of thousands.
_YEARS = ("year", "entry_year")


def sentences(explanation: Explanation, decrement: str = DEATH) -> list[Message]:
    """One for each driver, then for what goes with it; or else that nothing stands out."""
    if explanation.contrasts:
        return list(_of_drivers(explanation, decrement))
    tried = [each.factor for each in explanation.tried]
    return [
        Plural(
            "Nothing stands out: {factors} moves actual over expected by no more than chance "
            "would.",
            "Nothing stands out: none of the factors tried ({factors}) moves actual over expected "
            "by more than chance would, once the others are allowed for.",
            len(tried),
            factors=tried,
        )
    ]


def _of_drivers(explanation: Explanation, decrement: str) -> Iterator[Message]:
    for name, contrast in explanation.contrasts.items():
        yield _driver(contrast, decrement)
        for each in explanation.tried:
            if each.related_to == name and each.verdict == "follower":
                yield _follower(explanation.mixes[each.factor], contrast)
            elif each.related_to == name and each.verdict == "rival":
                yield _rival(each)


def _driver(contrast: Contrast, decrement: str) -> Message:
    who = _those(contrast.factor, contrast.places)
    if math.isinf(contrast.ratio):
        return Message("Policies {who} have all the exits.", who=who)
    size: Text = Message("{ratio:.0%}", ratio=contrast.ratio)
    if contrast.lower is not None and contrast.upper is not None:
        interval: Text = Message(
            " ({lower:.0%} to {upper:.0%})", lower=contrast.lower, upper=contrast.upper
        )
    else:
        interval = ""
    if decrement == DEATH:
        return Message(
            "Policies {who} die at {size} of the rest{interval}.",
            who=who,
            size=size,
            interval=interval,
        )
    return Message(
        "Policies {who} end by {exit} at {size} of the rest{interval}.",
        who=who,
        exit=decrement,
        size=size,
        interval=interval,
    )


def _follower(mix: Mix, driver: Contrast) -> Message:
    return Message(
        "'{factor}' differs only because it goes with '{driver}': policies {driven} make up "
        "{share:.0%} of those {who}, and {elsewhere:.0%} of the others.",
        factor=mix.follower.name,
        driver=driver.factor.name,
        driven=_those(driver.factor, driver.places),
        who=_those(mix.follower, mix.places),
        share=mix.share,
        elsewhere=mix.share_elsewhere,
    )


def _rival(tried: Tried) -> Message:
    return Message(
        "'{factor}' goes so closely with '{driver}' that the data cannot tell which of the two "
        "matters.",
        factor=tried.factor,
        driver=tried.related_to,
    )


def _those(factor: Factor, places: Sequence[int]) -> Message:
    """What follows "policies", to name those that have these values."""
    value, name = factor.joined(places), factor.name
    if value.low is None or value.high is None:
        if value.label == BLANK:
            return Message("whose {factor} is blank", factor=name)
        if value.label == RARE:
            return Message("whose {factor} is a rare one", factor=name)
        return Message("whose {factor} is {value}", factor=name, value=value.label)
    low, high = (_number(bound, name) for bound in (value.low, value.high))
    if value.low == value.high:
        span = low
    elif places[-1] == factor.bands - 1:
        span = Message("{low} or more", low=low)
    elif places[0] > 0:
        span = Message("from {low} to {high}", low=low, high=high)
    elif factor.closed:
        span = Message("{high} or less", high=high)
    else:
        span = Message("under {high}", high=high)
    match name:
        case "age":
            return Message("on lives aged {span}", span=span)
        case "year" if value.low == value.high:
            return Message("observed in {year}", year=low)
        case "year":
            return Message("observed from {low} to {high}", low=low, high=high)
        case "entry_year" if value.low == value.high:
            return Message("taken out in {year}", year=low)
        case "entry_year":
            return Message("taken out from {low} to {high}", low=low, high=high)
        case "duration" if value.low == value.high:
            return Message("in policy year {year}", year=low)
        case "duration":
            return Message("in policy years {low} to {high}", low=low, high=high)
        case "issue_age":
            return Message("whose issue age is {span}", span=span)
        case "amount":
            return Message("whose amount is {span}", span=span)
    return Message("whose {factor} is {value}", factor=name, value=span)


def _number(number: float, factor: str) -> Message:
    if factor in _YEARS or abs(number) < 10_000:
        return Message("{number:.12g}", number=number)
    return Message("{number:,.12g}", number=number)
