"""The rules for lives, applied to one life at a time and day by day. Days are whole numbers.

A row is a dict, on which `outcome` is set.
"""

NEVER = 10**6


def consolidate_life(rows, claims, first, last, *, grace=0, censor=False, as_of=None):
    """Its birth, its amount on each (sex, product, day) exposed, and the cells of its death."""
    for row in rows:
        row["outcome"] = _fault(row)
    for claim in claims:
        claim["outcome"] = _claim_fault(claim, as_of)
    for listed in (rows, claims):
        _mark_duplicates(listed)
    birth, sex = _identity(_standing(rows))
    hidden = any(c["outcome"] == "outside_window" for c in claims) and not any(
        c["outcome"] in (None, "quarantined") for c in claims
    )
    death, notice = _death([] if hidden else _standing(rows), _standing(claims), as_of)
    _name_covers(rows)
    _prefer_first_source(_standing(rows))
    contradicted = not hidden and any(
        death < first <= _own_death(row) <= last and death < row["entry"]
        for row in _standing(rows)
        if _own_death(row) is not None
    )
    for row in _standing(rows):
        undated = _marked_dead(row) and not hidden and death is None
        if undated or (death is not None and row["entry"] > death):
            row["outcome"] = "quarantined"
    ends = {id(row): _exit(row) for row in _standing(rows)}
    latest = max(ends.values(), default=NEVER)
    if death is not None and 0 < death - latest <= grace:
        ends = {key: death if end == latest else end for key, end in ends.items()}

    covering = {}
    for row in _standing(rows):
        until = min(ends[id(row)], last, NEVER if death is None else death)
        days = range(max(row["entry"], first), until + 1)
        row["outcome"] = "used" if days else "outside_window"
        for day in days:
            cell = (sex or "unknown", row["product"] or "unknown", day)
            covering.setdefault(cell, {}).setdefault(row["cover"], []).append(row)
    amounts = {
        cell: sum(max((r["entry"], r["amount"] or 0) for r in own)[1] for own in policies.values())
        for cell, policies in covering.items()
    }
    sound = _standing(claims)
    censored = censor and sound and all(claim["status"] == "denied" for claim in sound)
    covered = {cell for cell in amounts if cell[2] == death}
    for claim in claims:
        if claim is notice and not first <= death <= last and not contradicted:
            claim["outcome"] = "outside_window"
        elif claim is notice:
            claim["outcome"] = ("excluded" if censored else "used") if covered else "quarantined"
        elif claim["outcome"] is None or (
            claim["outcome"] == "quarantined" and claim["death"] is None and death is not None
        ):
            claim["outcome"] = "superseded"
    return birth, amounts, set() if censored else covered


def _standing(rows):
    return [row for row in rows if row["outcome"] is None]


def _marked_dead(row):
    return row["reason"] == "death" or row["death"] is not None


def _own_death(row):
    if row["death"] is not None:
        return row["death"]
    return row["exit"] if row["reason"] == "death" else None


def _exit(row):
    by_death = row["reason"] == "death" or row["exit"] == row["death"]
    return NEVER if by_death or row["exit"] is None else row["exit"]


def _fault(row):
    ends = [day for day in (row["exit"], _own_death(row)) if day is not None]
    impossible = row["entry"] is None or any(day < row["entry"] for day in ends)
    return "quarantined" if impossible else None


def _claim_fault(claim, as_of):
    if claim["status"] == "cancelled":
        return "excluded"
    if None not in (as_of, claim["report"]) and claim["report"] > as_of:
        return "outside_window"
    if claim["death"] is None or (claim["report"] is not None and claim["report"] < claim["death"]):
        return "quarantined"
    return None


def _mark_duplicates(rows):
    seen = []
    for row in rows:
        content = {key: value for key, value in row.items() if key != "outcome"}
        if content in seen and row["outcome"] != "outside_window":
            row["outcome"] = "duplicate"
        seen.append(content)


def _identity(rows):
    chosen = []
    for field in ("birth", "sex"):
        given = [row for row in rows if row[field] is not None]
        best = min(((row["source"], -row["entry"]) for row in given), default=None)
        chosen.append({row[field] for row in given if (row["source"], -row["entry"]) == best})
    births, sexes = chosen
    if len(births) != 1 or len(sexes) > 1:
        for row in rows:
            row["outcome"] = "quarantined"
    return min(births, default=None), min(sexes, default=None)


def _death(rows, claims, as_of):
    by_claim = sorted(claims, key=lambda claim: (claim["source"], claim["death"]))
    by_row = sorted((row["source"], _own_death(row)) for row in rows if _own_death(row) is not None)
    ranked = [(claim["death"], claim) for claim in by_claim] + [(day, None) for _, day in by_row]
    possible = [pair for pair in ranked if as_of is None or pair[0] <= as_of]
    return (possible or ranked or [(None, None)])[0]


def _name_covers(rows):
    """Two products in one source, or in two at the same time, are two covers of a policy."""
    for policy in {row["policy"] for row in rows}:
        own = [row for row in rows if row["policy"] == policy]
        shown = {}
        for row in own:
            if row["outcome"] != "duplicate":
                shown.setdefault((row["source"], row["product"]), []).append(row)
        codes = {key: key[1] or _repeated(key, shown) for key in shown}
        several = any(
            codes[one] != codes[other] and _together(one, other, shown)
            for one in shown
            for other in shown
        )
        for row in own:
            row["cover"] = (policy, codes[row["source"], row["product"]] if several else None)


def _entry(row):
    return NEVER if row["entry"] is None else row["entry"]


def _together(one, other, shown):
    if one[0] == other[0] and one[1] and other[1]:
        return True
    first = max(min(map(_entry, shown[key])) for key in (one, other))
    return first < min(max(map(_exit, shown[key])) for key in (one, other))


def _repeated(blank, shown):
    """The product with a blank's amount, or failing that with none, that is not beside it."""

    def amount(key):
        given = [row for row in sorted(shown[key], key=_entry) if row["amount"] is not None]
        return given[-1]["amount"] if given else None

    beside = {key[1] for key in shown if key[0] == blank[0] and _together(blank, key, shown)}
    named = [
        key for key in sorted(shown, key=lambda k: k[1] or "") if key[1] not in {None, *beside}
    ]
    unknown = [key for key in named if None in (amount(key), amount(blank))]
    same = [key for key in named if key not in unknown and amount(key) == amount(blank)]
    return next((product for _, product in same + unknown), None)


def _prefer_first_source(rows):
    for row in rows:
        for other in rows:
            overlap = other["entry"] < _exit(row) and row["entry"] < _exit(other)
            same = other["cover"] == row["cover"] and (overlap or other["entry"] == row["entry"])
            if same and other["source"] < row["source"]:
                row["outcome"] = "superseded"
