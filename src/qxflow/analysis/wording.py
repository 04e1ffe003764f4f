"""An explanation in sentences."""

import math
from collections.abc import Iterator, Sequence

from qxflow.analysis.contrasts import Contrast, Mix
from qxflow.analysis.drivers import Tried
from qxflow.analysis.explanation import Explanation
from qxflow.analysis.factor import BLANK, Factor
from qxflow.core.disclosure import RARE
from qxflow.core.messages import Message, Plural, Text
from qxflow.exposure.duration_cells import DEATH

_NEARLY_ALL = 0.99
# Their numbers take no separator of thousands.
_YEARS = ("year", "entry_year")
# Expected exits already go by these, so the old may "die at 80% of the rest" and yet die faster.
_RATED = ("age", "issue_age", "duration", "sex")
_NAMES = {
    "age": Message("age"),
    "year": Message("year"),
    "duration": Message("duration"),
    "issue_age": Message("issue_age"),
    "entry_year": Message("entry_year"),
    "amount": Message("amount"),
    "sex": Message("sex"),
}


def name_of(factor: str) -> Text:
    """In the reader's language, unless it is the user's own word."""
    return _NAMES.get(factor, factor)


def sentences(
    explanation: Explanation, decrement: str = DEATH, segments: Sequence[str] = ()
) -> list[Message]:
    """One for each driver, then for what goes with it; or else that nothing stands out."""
    if explanation.contrasts:
        return list(_of_drivers(explanation, decrement, {*segments, *_RATED}))
    tried = [name_of(each.factor) for each in explanation.tried]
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


def _of_drivers(explanation: Explanation, decrement: str, rated: set[str]) -> Iterator[Message]:
    for name, contrast in explanation.contrasts.items():
        yield _driver(contrast, decrement, is_rated=bool({name, contrast.factor.about} & rated))
        for each in explanation.tried:
            if each.related_to == name and each.verdict == "follower":
                yield _follower(explanation.mixes[each.factor], contrast)
            elif each.related_to == name and each.verdict == "rival":
                yield _rival(each)


def _driver(contrast: Contrast, decrement: str, *, is_rated: bool) -> Message:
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
    if is_rated:
        interval = Message("{interval}, each relative to what is expected of it", interval=interval)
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
    if abs(mix.share - mix.share_elsewhere) > _NEARLY_ALL:
        return Message(
            "'{factor}' sorts the policies much as '{driver}' does, and adds nothing to it.",
            factor=name_of(mix.follower.name),
            driver=name_of(driver.factor.name),
        )
    return Message(
        "'{factor}' differs only because it goes with '{driver}': policies {driven} make up "
        "{share:.0%} of those {who}, and {elsewhere:.0%} of the others.",
        factor=name_of(mix.follower.name),
        driver=name_of(driver.factor.name),
        driven=_those(driver.factor, driver.places),
        who=_those(mix.follower, mix.places),
        share=mix.share,
        elsewhere=mix.share_elsewhere,
    )


def _rival(tried: Tried) -> Message:
    return Message(
        "'{factor}' goes so closely with '{driver}' that the data cannot tell which of the two "
        "matters.",
        factor=name_of(tried.factor),
        driver=name_of(tried.related_to or ""),
    )


def _those(factor: Factor, places: Sequence[int]) -> Message:
    """What follows "policies", to name those that have these values."""
    label, low, high = factor.joined(places)
    if low is None or high is None:
        if label == BLANK:
            return Message("whose {factor} is blank", factor=name_of(factor.name))
        if label == RARE:
            return Message("whose {factor} is a rare one", factor=name_of(factor.name))
        return Message("whose {factor} is {value}", factor=name_of(factor.name), value=label)
    name = factor.about or factor.name
    if len(places) == factor.bands:
        return Message("whose {factor} is given", factor=name_of(name))
    first, last = _number(low, name), _number(high, name)
    if factor.closed and (when := _in_years(name, first, last)):
        return when
    if low == high:
        span = first
    elif places[-1] == factor.bands - 1:
        span = Message("{low} or more", low=first)
    elif places[0] == 0:
        span = (
            Message("{high} or less", high=last)
            if factor.closed
            else Message("under {high}", high=last)
        )
    elif factor.closed:
        span = Message("from {low} to {high}", low=first, high=last)
    else:
        span = Message("from {low} to under {high}", low=first, high=last)
    named = {
        "age": Message("on lives aged {span}", span=span),
        "issue_age": Message("whose issue age is {span}", span=span),
        "amount": Message("whose amount is {span}", span=span),
    }
    return named.get(name, Message("whose {factor} is {value}", factor=name_of(name), value=span))


def _in_years(name: str, first: Message, last: Message) -> Message | None:
    if first == last:
        return {
            "year": Message("observed in {year}", year=first),
            "entry_year": Message("taken out in {year}", year=first),
            "duration": Message("in policy year {year}", year=first),
        }.get(name)
    return {
        "year": Message("observed from {low} to {high}", low=first, high=last),
        "entry_year": Message("taken out from {low} to {high}", low=first, high=last),
        "duration": Message("in policy years {low} to {high}", low=first, high=last),
    }.get(name)


def _number(number: float, factor: str) -> Message:
    if factor in _YEARS or abs(number) < 10_000:
        return Message("{number:.12g}", number=number)
    return Message("{number:,.12g}", number=number)
