"""A contract valued one payment at a time, sharing no code with the engine."""

import collections
import datetime as dt
import functools
import itertools
import math

from support.valuation import DATE

TOLERANCE = 1e-9


def time_of(date):
    """Years from the end of the valuation day, in twelfths of 31 days."""
    now = DATE + dt.timedelta(1)
    return date.year - now.year + (date.month - now.month + (date.day - now.day) / 31) / 12


def survival(table, age, born, fractional="uniform_deaths"):
    """The probability of living t more years, for a life `born` on a date."""
    first = math.floor(age + TOLERANCE)
    by_year = table.generational and not table.by_generation
    late = (born.month - 1 + (born.day - 1) / 31) / 12 if by_year else 0

    def rate(x, years_later):
        if x > table.last_age:
            return 1.0
        rates = table.qx[x - table.first_age]
        if not table.generational:
            return rates
        year = born.year + x + years_later
        if by_year:
            year = max(year, (DATE + dt.timedelta(1)).year)
        return rates[min(year, table.years[-1]) - table.years[0]]

    sooner, later = [1.0], [1.0]
    for x in range(first, table.last_age + 1):
        sooner.append(sooner[-1] * (1 - rate(x, 0)))
        later.append(later[-1] * (1 - rate(x, by_year)))

    def alive(exact):
        x = math.floor(exact + TOLERANCE)
        if x > table.last_age:
            return 0.0
        q, part, n = rate(x, 0), exact - x, x - first
        left = (1 - late) * sooner[n] + late * later[n]
        left -= min(part, 1 - late) * (sooner[n] - sooner[n + 1])
        left -= max(part - 1 + late, 0) * (later[n] - later[n + 1])
        if fractional == "constant_force" and q < 1:
            left += sooner[n] * ((1 - q) ** part - (1 - part * q))
        return left

    return lambda t: alive(age + t) / alive(age)


def select_survival(table, contract):
    """On a select table. Each span of a year of age has the deaths of its own diagonal."""
    born, issued = time_of(contract["birth_date"]), time_of(contract["entry_date"])
    first, cohort = math.floor(TOLERANCE - born), contract["birth_date"].year
    half = 0.5 if table.issue_age_basis == "nearest" else 0
    issue_age = contract.get("issue_age", math.floor(issued - born + half + TOLERANCE))
    turns = [-born % 1 if table.by_calendar_year else 1, (issued - born) % 1]
    if -issued > table.select_period - TOLERANCE:
        turns[1], table = 1, table.ultimate
    turns = [turn if TOLERANCE < turn < 1 - TOLERANCE else 1 for turn in turns]
    edges = sorted({0, 1, *turns})

    def diagonal(opens):
        left = [1.0]
        for x in range(first, table.last_age + 1):
            part = max(opens, -born - first) if x == first else opens
            new_year, anniversary = (part > turn - TOLERANCE for turn in turns)
            duration = math.floor(born + x - issued + TOLERANCE) + 1 + anniversary
            year = min(cohort + x + new_year, table.years[-1]) if table.generational else None
            left.append(left[-1] * (1 - float(table.rates(x, year, issue_age, duration))))
        return left

    spans = [(opens, closes, diagonal(opens)) for opens, closes in itertools.pairwise(edges)]

    def alive(exact):
        n, part = divmod(exact - first + TOLERANCE, 1)
        if (n := int(n)) > table.last_age - first:
            return 0.0
        return sum(
            (b - a) * left[n] - (left[n] - left[n + 1]) * (min(max(part - TOLERANCE, a), b) - a)
            for a, b, left in spans
        )

    return lambda t: alive(t - born) / alive(-born)


def reserve(contract, table, discount, fractional="uniform_deaths", spouse_table=None):
    """`contract` is a row with its blanks left out."""
    return sum(parts(contract, table, discount, fractional, spouse_table).values())


def parts(contract, table, discount, fractional="uniform_deaths", spouse_table=None):
    """The present values of the flows, averaged over the anniversary at which it may lapse."""
    age, entry = -time_of(contract["birth_date"]), time_of(contract["entry_date"])
    alive = survival(table, age, contract["birth_date"], fractional)
    if table.select:
        alive = select_survival(table, contract)
    if born := contract.get("second_birth_date"):
        other = survival(spouse_table or table, -time_of(born), born, fractional)
        if table.select:
            other = select_survival(table, contract | {"birth_date": born})
        alive = _joint(contract["lives"], alive, other)
    alive, spouse, product = functools.cache(alive), None, contract["product"]
    if product == "annuity":
        if born := contract.get("spouse_birth_date"):
            spouse = survival(spouse_table or table, -time_of(born), born, fractional)
        start = entry + contract.get("deferred", 0)
        sooner = 0
        if first := contract.get("first_payment_date"):
            start = time_of(first)
            if not contract.get("due", True):
                if (morrow := first + dt.timedelta(1)).day == 1:
                    start, sooner = time_of(morrow), 1 / 372
                start -= 1 / contract.get("frequency", 1)
        until, end = start, start + contract.get("term", math.inf)
    else:
        end = entry + contract["term"] if product != "whole_life" else math.inf
        if "maturity_date" in contract:
            last, day = contract["maturity_date"], contract["entry_date"].day
            end = time_of(last + dt.timedelta(1) if last.day + 1 == day else last)
        until = end

    def flows(lapse):
        def staying(t):
            return alive(t) if t < lapse - TOLERANCE else 0

        def kept(t):
            return 1 - (1 - staying(t)) * (1 - (spouse(t) if spouse else 0))

        if product == "annuity":
            benefits = _annuity(contract, start, sooner, staying, spouse)
        else:
            benefits = _cover(contract, entry, end, staying, lambda t: alive(min(t, lapse)))
        premiums = list(_premiums(contract, entry, until, staying))
        return {
            "benefits": benefits,
            "premiums": premiums,
            "expenses": _expenses(contract.get("expenses", {}), entry, end, premiums, kept),
            "surrenders": _surrender(contract, entry, until, lapse, alive),
        }

    values = collections.Counter()
    for lapse, chance in _lapses(contract.get("lapse", [0]), entry, until):
        for part, paid in flows(lapse).items():
            values[part] += chance * sum(discount(t) * expected for t, expected in paid)
    return dict(values)


def _of_year(shares, year):
    return shares[min(year, len(shares)) - 1]


def _lapses(rates, entry, until):
    """Each time at which the contract may lapse, and its probability."""
    staying = 1.0
    for year in range(1, 130):
        if TOLERANCE < entry + year < until - TOLERANCE and (rate := _of_year(rates, year)):
            yield entry + year, staying * rate
            staying *= 1 - rate
    yield math.inf, staying


def _surrender(contract, entry, until, lapse, alive):
    if lapse < math.inf and (shares := contract.get("surrender")):
        m = contract.get("premium_frequency", 1)
        years = min(lapse, until, entry + contract.get("premium_term", 150)) - entry
        of = {
            "of_amount": contract["amount"],
            "of_premiums": contract.get("premium", 0) / m * math.ceil(years * m - TOLERANCE),
            "of_value": contract.get("surrender_value", 0) * (1 + shares.get("growth", 0)) ** lapse,
        }
        year = round(lapse - entry)
        yield lapse, alive(lapse) * sum(of[k] * _of_year(shares.get(k, [0]), year) for k in of)


def _expenses(costs, entry, end, premiums, kept):
    if entry > -TOLERANCE:
        yield 0, costs.get("initial", 0)
    for t, premium in premiums:
        first_year = costs.get("initial_of_premium", 0) * (t < entry + 1 - TOLERANCE)
        yield t, -premium * (costs.get("of_premium", 0) + first_year)
    for year in range(130 if "per_policy" in costs else 0):
        if -TOLERANCE < (t := entry + year) < end - TOLERANCE:
            yield t, costs["per_policy"] * (1 + costs.get("inflation", 0)) ** t * kept(t)


def _joint(lives, one, other):
    if lives == "first_death":
        return lambda t: one(t) * other(t)
    return lambda t: 1 - (1 - one(t)) * (1 - other(t))


def _annuity(contract, start, sooner, alive, spouse):
    m, due = contract.get("frequency", 1), contract.get("due", True)
    running = max(math.ceil(-start - TOLERANCE) - 1, 0)
    for j in range(-m * 20, m * 100):
        falls_due, opens = start + (j + (not due)) / m, j / m
        t = falls_due - sooner
        last = opens if due else opens + 1 / m - 2 * TOLERANCE
        if t < -TOLERANCE or last > contract.get("term", math.inf) - TOLERANCE:
            continue
        amount = contract["amount"] / m * (1 + contract.get("indexation", 0)) ** (j // m - running)
        assured = last < contract.get("guaranteed", 0) - TOLERANCE and j >= 0
        paid = alive(max(start, 0)) if assured else alive(t)
        if j >= 0:
            yield t, amount * paid
        if spouse and _spouse_is_paid(contract, falls_due, j, due):
            unpaid = 1 - paid
            if j >= 0 and not _old_enough(contract, falls_due, due):
                unpaid -= 1 - alive(max(start, 0))
            yield t, amount * contract["reversion"] * spouse(t) * unpaid


def _spouse_is_paid(contract, t, j, due):
    return j >= 0 or ("reversion_age" in contract and _old_enough(contract, t, due))


def _old_enough(contract, t, due):
    age = t - time_of(contract["spouse_birth_date"])
    return age - contract.get("reversion_age", 0) > (-TOLERANCE if due else TOLERANCE)


def _cover(contract, entry, end, staying, alive):
    product, m = contract["product"], contract.get("frequency", 1)
    if product in ("endowment", "pure_endowment"):
        yield end, contract["amount"] * staying(end)
    if product == "pure_endowment":
        return
    periods = math.ceil((min(end, 90) - entry) * m - TOLERANCE)
    balance = contract["amount"]
    if rate := contract["loan_rate"] / m if product == "loan" else 0:
        repayment = balance * rate / (1 - (1 + rate) ** -periods)
    else:
        repayment = balance / periods
    for j in range(periods):
        opens, closes = max(entry + j / m, 0), min(entry + (j + 1) / m, end)
        if closes > opens:
            paid = (opens + closes) / 2 if contract.get("timing") == "mid_year" else closes
            yield paid, balance * (alive(opens) - alive(closes))
        if product in ("decreasing_term", "loan"):
            balance = balance * (1 + rate) - repayment


def _premiums(contract, entry, until, alive):
    m = contract.get("premium_frequency", 1)
    until = min(until, entry + contract.get("premium_term", 150))
    for j in range(m * 100 if "premium" in contract else 0):
        if -TOLERANCE < (t := entry + j / m) < until - TOLERANCE:
            yield t, -contract["premium"] / m * alive(t)
