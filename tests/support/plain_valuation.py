"""A contract valued one payment at a time, sharing no code with the engine."""

import datetime as dt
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


def reserve(contract, table, discount, fractional="uniform_deaths", spouse_table=None):
    """`contract` is a row with its blanks left out."""
    age, entry = -time_of(contract["birth_date"]), time_of(contract["entry_date"])
    alive = survival(table, age, contract["birth_date"], fractional)
    if born := contract.get("second_birth_date"):
        other = survival(spouse_table or table, -time_of(born), born, fractional)
        alive = _joint(contract["lives"], alive, other)
    product = contract["product"]
    if product == "annuity":
        spouse = None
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
        flows, paid_until = _annuity(contract, start, sooner, alive, spouse), start
    else:
        end = entry + contract["term"] if product != "whole_life" else math.inf
        if "maturity_date" in contract:
            last, day = contract["maturity_date"], contract["entry_date"].day
            end = time_of(last + dt.timedelta(1) if last.day + 1 == day else last)
        flows, paid_until = _cover(contract, entry, end, alive), end
    premiums = _premiums(contract, entry, paid_until, alive)
    return sum(discount(t) * expected for t, expected in itertools.chain(flows, premiums))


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


def _cover(contract, entry, end, alive):
    product, m = contract["product"], contract.get("frequency", 1)
    if product in ("endowment", "pure_endowment"):
        yield end, contract["amount"] * alive(end)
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
