"""The words and codes for sex, death and the status of a claim."""

from collections import Counter
from collections.abc import Mapping, Sequence

import polars as pl

from qxflow.core.disclosure import FEWEST_LIVES
from qxflow.reading.numbers import NO_VALUE
from qxflow.reading.words import fold_code

_DEATH = """death deaths dead died deceased decease death_claim deces decede decedee dc dcd
    mort morte sinistre_deces"""
_ENDED = """lapse lapsed surrender surrendered cancelled canceled cancellation terminated
    termination withdrawal withdrawn repaid repayment early_repayment rachat rachete rachat_total
    resiliation resilie resiliee annule annulation radiation radie chute rembourse remboursement
    remboursement_anticipe fin_de_contrat renonciation"""
_AS_PLANNED = """active in_force inforce open maturity matured expiry expired actif en_cours
    en_vigueur echeance echu terme expire expiration"""
_OTHER = f"""{_ENDED} {_AS_PLANNED} other others alive living censored transfer transferred
    retirement retired paid_up disability disabled autre autres vivant vivante en_vie censure
    transfert transfere retraite demission invalidite"""
_WORDS = {
    "sex": {
        "M": "m male males man men h homme hommes masculin masc mr monsieur",
        "F": "f female females woman women w femme femmes feminin fem mrs ms miss mme mlle madame",
    },
    "exit_reason": {"death": _DEATH, "other": _OTHER},
    "died": {
        "death": f"1 true t yes y vrai oui o {_DEATH}",
        "other": f"0 false f no n faux non {_OTHER}",
    },
    "status": {
        "paid": """paid settled accepted approved admitted paye payee regle reglee accepte acceptee
            liquide indemnise""",
        "pending": """pending open outstanding reported notified in_progress under_review en_cours
            en_attente ouvert declare en_instance en_suspens a_payer a_regler en_instruction""",
        "denied": "denied declined rejected refused repudiated refuse refusee refus rejete rejet",
        "cancelled": "cancelled canceled void voided error annule annulee annulation erreur",
    },
}
# Each of these names one decrement, and no other. A lapse is not a surrender, which pays a value.
_SAME_EXIT = [
    set(map(fold_code, words.split()))
    for words in (
        "lapse lapses lapsed lapsation chute chutes resiliation resiliations resilie resiliee",
        "surrender surrenders surrendered full_surrender rachat rachats rachete rachat_total",
        "disability disabled disablement invalidite invalide",
        "retirement retirements retired retraite retraites depart_en_retraite depart_a_la_retraite",
    )
]
MEANINGS = {field: tuple(meanings) for field, meanings in _WORDS.items()}
_USUAL = {
    field: {
        fold_code(word): meaning for meaning, words in meanings.items() for word in words.split()
    }
    for field, meanings in _WORDS.items()
}
_ENDED_CODES = set(map(fold_code, _ENDED.split()))
_PLANNED_CODES = set(map(fold_code, _AS_PLANNED.split()))
_MAX_TALLIED = 10_000
UNKNOWN = "unknown"
# Why a contract ended, when no decrement says so: as planned or as the study lists under "other";
# by a code that nothing claims; by no code at all; or between two snapshots.
EXPECTED, UNCLAIMED, UNSTATED, VANISHED = "(expected)", "(unclaimed)", "(unstated)", "(vanished)"


def usual_meaning(field: str, code: str) -> str | None:
    return _USUAL[field].get(fold_code(code))


def meanings_of(field: str, decrements: Sequence[str]) -> tuple[str, ...]:
    return (*MEANINGS.get(field, ()), *(decrements if field == "exit_reason" else ()))


def decrement_of(code: str, decrements: Sequence[str]) -> str | None:
    """The decrement that a code spells, or else the only one for which it is a usual word."""
    folded = fold_code(code)
    words = next((same for same in _SAME_EXIT if folded in same), set())
    found = [name for name in decrements if fold_code(name) == folded] or [
        name for name in decrements if fold_code(name) in words
    ]
    return found[0] if len(found) == 1 else None


def usual_decrement(code: str) -> str | None:
    return decrement_of(code, ("lapse", "surrender", "disability", "retirement"))


def says_ended(reasons: pl.Series) -> pl.Series:
    """The exit reasons after which no cover remains, whatever the contract's maturity."""
    ended = [code for code in reasons.drop_nulls().unique() if fold_code(code) in _ENDED_CODES]
    return reasons.is_in(ended).fill_null(False)


def says_planned(reasons: pl.Series) -> pl.Series:
    """The exit reasons that tell of no event: a blank, a maturity, or a contract in force."""
    planned = [
        code
        for code in reasons.drop_nulls().unique()
        if not code or code.lower() in NO_VALUE or fold_code(code) in _PLANNED_CODES
    ]
    return reasons.is_in(planned).fill_null(True)


class CodeColumn:
    """Reads a column batch by batch, and counts its codes. The study's `listed` ones prevail."""

    def __init__(
        self, field: str, listed: Mapping[str, Sequence[str]], decrements: Sequence[str] = ()
    ) -> None:
        self.field = field
        self.decrements = decrements if field == "exit_reason" else ()
        self.counts: Counter[str] = Counter()
        self.unknown_rows = 0
        self.personal: set[str] = set()  # values that are also somebody's name or identifier
        self.holders: dict[str, set[str]] = {}  # by unexplained code, the first few lives
        self._listed = {fold_code(code): key for key, codes in listed.items() for code in codes}
        self._lists_deaths = field == "exit_reason" and "death" in listed

    def meaning(self, code: str) -> str | None:
        """None for a blank, and `UNKNOWN` for a code that nothing explains."""
        if listed := self._listed.get(fold_code(code)) or decrement_of(code, self.decrements):
            return listed
        if self._lists_deaths:
            return "other"
        if not code or code.lower() in NO_VALUE:
            return "other" if self.field == "exit_reason" else None
        return usual_meaning(self.field, code) or UNKNOWN

    def is_explained(self, code: str) -> bool:
        known = usual_meaning(self.field, code) or decrement_of(code, self.decrements)
        return fold_code(code) in self._listed or known is not None

    def cause(self, code: str) -> str:
        """Of an exit reason: the decrement that it names, or what kind of other exit it is."""
        meaning = self.meaning(code)
        if meaning is not None and meaning in self.decrements:
            return meaning
        if meaning == "death" or fold_code(code) in {*self._listed, *_PLANNED_CODES}:
            return EXPECTED
        return UNSTATED if not code or code.lower() in NO_VALUE else UNCLAIMED

    def causes(self, text: pl.Series) -> pl.Series:
        codes = text.fill_null("")
        causes = {code: self.cause(code) for code in codes.unique()}
        return codes.replace_strict(causes, return_dtype=pl.String)

    def lives(self, code: str) -> int:
        """How many share an unexplained code, if few do. Without identifiers, rows are lives."""
        return len(self.holders.get(code, ())) or self.counts[code]

    def note_holders(self, text: pl.Series, identifiers: pl.Series) -> None:
        scarce = [
            code
            for code in self.counts
            if len(self.holders.get(code, ())) < FEWEST_LIVES and not self.is_explained(code)
        ]
        rows = pl.DataFrame({"code": text, "life": identifiers.cast(pl.String)})
        found = rows.filter(pl.col("code").is_in(scarce)).drop_nulls().group_by("code")
        for code, lives in found.agg(pl.col("life").unique().head(FEWEST_LIVES)).iter_rows():
            self.holders.setdefault(code, set()).update(lives)

    def read(self, text: pl.Series, personal: Sequence[pl.Series] = ()) -> pl.Series:
        codes = text.fill_null("").alias("code")
        counts = dict(codes.value_counts().sort("code").rows())
        meanings = {code: self.meaning(code) for code in counts}
        self.unknown_rows += sum(rows for code, rows in counts.items() if meanings[code] == UNKNOWN)
        for code, rows in counts.items():
            if code and (code in self.counts or len(self.counts) < _MAX_TALLIED):
                self.counts[code] += rows
        if doubtful := [code for code in counts if len(code) > 2 and not self.is_explained(code)]:
            for column in (column.cast(pl.String) for column in personal):
                self.personal.update(column.filter(column.is_in(doubtful)))
        return codes.replace_strict(meanings, return_dtype=pl.String)
