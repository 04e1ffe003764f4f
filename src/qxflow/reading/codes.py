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


def usual_meaning(field: str, code: str) -> str | None:
    return _USUAL[field].get(fold_code(code))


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

    def __init__(self, field: str, listed: Mapping[str, Sequence[str]]) -> None:
        self.field = field
        self.counts: Counter[str] = Counter()
        self.unknown_rows = 0
        self.personal: set[str] = set()  # values that are also somebody's name or identifier
        self.holders: dict[str, set[str]] = {}  # by unexplained code, the first few lives
        self._listed = {fold_code(code): key for key, codes in listed.items() for code in codes}
        self._lists_deaths = field == "exit_reason" and "death" in listed

    def meaning(self, code: str) -> str | None:
        """None for a blank, and `UNKNOWN` for a code that nothing explains."""
        if listed := self._listed.get(fold_code(code)):
            return listed
        if self._lists_deaths:
            return "other"
        if not code or code.lower() in NO_VALUE:
            return "other" if self.field == "exit_reason" else None
        return usual_meaning(self.field, code) or UNKNOWN

    def is_explained(self, code: str) -> bool:
        return fold_code(code) in self._listed or usual_meaning(self.field, code) is not None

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
