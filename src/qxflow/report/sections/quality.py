"""The quality report: the verdict, every check, and where every row and death went."""

from collections.abc import Iterator

import polars as pl

from qxflow.core.findings import Level
from qxflow.core.messages import Message, Plural
from qxflow.quality.outcomes import FATES, LOST_FATES, OUTCOMES, ROW_RULES, rules_with
from qxflow.quality.result import Verdict
from qxflow.release.run_results import QualityResults
from qxflow.report.blocks import (
    Badge,
    Block,
    Column,
    Findings,
    Grid,
    KeyFigure,
    KeyFigures,
    Paragraph,
    Section,
)
from qxflow.report.sections import portfolio_profile

_FAILED = {
    "critical": Badge(Message("Stops the run"), "bad"),
    "warning": Badge(Message("Warning"), "warning"),
    "info": Badge(Message("Noted"), "muted"),
}
_STATUSES = {
    "paid": (Message("Paid"), Message("Counted")),
    "pending": (Message("Pending"), Message("Counted")),
    "denied": (Message("Denied"), Message("Counted, since the person did die")),
    "cancelled": (Message("Cancelled"), Message("Ignored")),
    None: (Message("Blank"), Message("Counted")),
}


def sections(results: QualityResults) -> list[Section]:
    return [
        Section(Message("Verdict"), list(_verdict(results))),
        Section(Message("Checks"), list(_checks(results))),
        Section(Message("Where every row went"), list(_rows(results))),
        *portfolio_profile.sections(results),
    ]


def _verdict(results: QualityResults) -> Iterator[Block]:
    consolidated = results.consolidated
    warnings = sum(finding.level <= Level.WARNING for finding in results.findings)
    if consolidated.failed_gates:
        yield Paragraph(
            Message("A quality gate stopped the run: no table is made from these data."), "bad"
        )
    elif warnings:
        text = Message("The data pass every gate. Warnings to read first: {count}.", count=warnings)
        yield Paragraph(text, "warning")
    else:
        yield Paragraph(Message("The data pass every gate, without a warning."), "good")
    rules = consolidated.tallies["rules"]
    figures = [
        KeyFigure(Message("Rows read"), _sum(rules), ","),
        KeyFigure(Message("Rows used"), _sum(rules, ["used"]), ","),
        KeyFigure(Message("Rows quarantined"), _sum(rules, rules_with("quarantined")), ","),
    ]
    if consolidated.lives is not None:
        figures.append(KeyFigure(Message("Lives exposed"), consolidated.lives, ","))
    if "fates" in consolidated.tallies:
        counted = int(consolidated.tallies["fates"].filter(fate="counted")["deaths"].sum())
        known = Message("known on {date}", date=consolidated.as_of)
        figures.append(KeyFigure(Message("Deaths counted"), counted, ",", known))
    yield KeyFigures(figures)
    if results.findings:
        yield Findings(results.findings)


def _checks(results: QualityResults) -> Iterator[Block]:
    verdicts = results.consolidated.verdicts
    yield Paragraph(
        Message(
            "Checks within their limit: {passed} of {count}. A gate that fails stops the "
            "run. After a warning the rows stay in, unless the study excludes them.",
            passed=sum(verdict.passed for verdict in verdicts),
            count=len(verdicts),
        )
    )
    columns = [
        Column(Message("Check")),
        Column(Message("Source")),
        Column(Message("Count"), ","),
        Column(Message("Out of"), ","),
        Column(Message("Share"), ".2%"),
        Column(Message("Limit"), ".1%"),
        Column(Message("Verdict")),
    ]
    gates = [_check(verdict) for verdict in verdicts if verdict.severity == "critical"]
    others = sorted(
        (verdict for verdict in verdicts if verdict.severity != "critical"),
        key=lambda verdict: (verdict.passed, verdict.severity == "info"),
    )
    yield Grid(Message("Gates"), columns, gates)
    yield Grid(Message("Other checks"), columns, [_check(verdict) for verdict in others])


def _check(verdict: Verdict) -> list[object]:
    measure = verdict.measure
    badge = Badge(Message("Passed"), "good") if verdict.passed else _FAILED[verdict.severity]
    if verdict.errored:
        badge = Badge(Message("Failed with an error"), "bad")
    counted = measure.total or verdict.threshold is not None
    figures = [measure.count, measure.total, measure.share] if counted else [None] * 3
    return [verdict.label, measure.source, *figures, verdict.threshold, badge]


def _rows(results: QualityResults) -> Iterator[Block]:
    tallies = results.consolidated.tallies
    yield Paragraph(
        Message(
            "Each row read has exactly one outcome. In the audit folder, set_aside.csv gives each "
            "row that is not used, with its file, its row number, its rule and the row that "
            "prevailed."
        )
    )
    yield _outcomes(tallies["rules"])
    if (tallies["rules"]["rule"] != "used").any():
        yield _rules(tallies["rules"])
    yield _quarantines(tallies["rules"])
    if "lives" in tallies:
        yield _lives(results)
        yield _deaths(tallies["fates"])
        if tallies["statuses"]["status"].count():
            yield _statuses(tallies["statuses"], results.study.deaths.denied == "censor")


def _outcomes(rules: pl.DataFrame) -> Grid:
    frames = [(name, frame) for (name,), frame in rules.group_by("source", maintain_order=True)]
    total = [(Message("All sources"), rules)] if len(frames) > 1 else []
    return Grid(
        Message("Rows by outcome"),
        [
            Column(Message("Source")),
            Column(Message("Read"), ","),
            *(Column(label, ",") for label in OUTCOMES.values()),
        ],
        [
            [name, _sum(frame), *(_sum(frame, rules_with(outcome)) for outcome in OUTCOMES)]
            for name, frame in [*frames, *total]
        ],
        strong_rows=[len(frames)] if total else [],
    )


def _rules(rules: pl.DataFrame) -> Grid:
    rows: list[list[object]] = [
        [source, OUTCOMES[ROW_RULES[rule].outcome], ROW_RULES[rule].label, rule, count]
        for _, source, rule, count in rules.filter(pl.col("rule") != "used").iter_rows()
    ]
    return Grid(
        Message("Rows set aside, by rule"),
        [
            Column(Message("Source")),
            Column(Message("Outcome")),
            Column(Message("Reason")),
            Column(Message("Rule")),
            Column(Message("Rows"), ","),
        ],
        rows,
    )


def _quarantines(rules: pl.DataFrame) -> Grid:
    return Grid(
        Message("Every rule that can quarantine a row"),
        [Column(Message("Reason")), Column(Message("Rule")), Column(Message("Rows"), ",")],
        [[ROW_RULES[rule].label, rule, _sum(rules, [rule])] for rule in rules_with("quarantined")],
        folded=True,
    )


def _lives(results: QualityResults) -> Grid:
    rules = results.consolidated.tallies["rules"].filter(kind="policies")
    used, exposed = _sum(rules, ["used"]), results.consolidated.lives or 0
    aside = [
        [Message("less: {outcome}", outcome=label), -count]
        for outcome, label in OUTCOMES.items()
        if outcome != "used" and (count := _sum(rules, rules_with(outcome)))
    ]
    rows = [
        [Message("Policy rows read"), _sum(rules)],
        *aside,
        [Message("Policy rows used"), used],
        [Message("less: further rows of the same life"), exposed - used],
        [Message("Lives exposed"), exposed],
    ]
    linked = results.checked.linked
    note = Plural(
        "Linkage joined {count:,} identifier to another's life.",
        "Linkage joined {count:,} identifiers to another's life.",
        linked or 0,
        count=linked,
    )
    return Grid(
        Message("From rows to lives"),
        [Column(Message("Step")), Column(Message("Number"), ",")],
        rows,
        note="" if linked is None else note,
        strong_rows=[len(rows) - 3, len(rows) - 1],
    )


def _deaths(fates: pl.DataFrame) -> Grid:
    deaths: dict[str, int] = dict(fates.iter_rows())
    aside = [
        [Message("less: {outcome}", outcome=label), -deaths.get(fate, 0)]
        for fate, label in FATES.items()
        if fate in LOST_FATES or (fate in deaths and fate != "counted")
    ]
    return Grid(
        Message("From notices to deaths"),
        [Column(Message("Step")), Column(Message("Number"), ",")],
        [
            [Message("Distinct deaths in claims and policies"), sum(deaths.values())],
            *aside,
            [Message("Deaths counted"), deaths.get("counted", 0)],
        ],
        note=Message("A life dies once, however many rows notify its death."),
        strong_rows=[len(aside) + 1],
    )


def _statuses(statuses: pl.DataFrame, censored: bool) -> Grid:
    claims: dict[str | None, int] = dict(statuses.iter_rows())
    rows = [
        [
            label,
            claims.get(status, 0),
            Message("Censored") if censored and status == "denied" else use,
        ]
        for status, (label, use) in _STATUSES.items()
        if status or status in claims
    ]
    columns = [
        Column(Message("Status")),
        Column(Message("Claims"), ","),
        Column(Message("Treatment")),
    ]
    return Grid(Message("Claims by status"), columns, rows)


def _sum(rules: pl.DataFrame, names: list[str] | None = None) -> int:
    chosen = rules if names is None else rules.filter(pl.col("rule").is_in(names))
    return int(chosen["rows"].sum())
