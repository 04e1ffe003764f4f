"""What an XTbML file says of itself: whether it is of mortality, and its age basis."""

import re

from qxflow.core.conventions import TableBasis
from qxflow.core.errors import InputError
from qxflow.references.stated_basis import basis_in
from qxflow.references.xtbml import SCALE_CONTENT, Document

_OTHER_CONTENT = {
    "5": "lapses",
    "8": "recoveries from disability",
    "14": "remarriages",
    "18": "premium persistency",
    "50": "the cost of disability claims",
    "77": "accidental deaths alone",
    "80": "the incidence of claims, such as disability",
    "82": "the termination of claims",
    "86": "selection factors",
    SCALE_CONTENT: "an improvement scale",
}
# Some files are marked as mortality, and only their titles tell that they are not.
_OTHER_TITLES = {
    "remarriage table": "remarriages",
    "adjustment factors": "factors to apply to another table",
    "factoring out": "factors to apply to another table",
    "death plus waiver": "deaths and disability claims together",
}
_NATIONAL_CONTENT = {"57", "84"}
# The files of the CMI's S1 series give the basis of their data. Its rates are for exact ages.
_S1_SERIES = re.compile(r"S1[A-Z]{3}(_[A-Z])?")
# Earlier exports of qxflow said this of tables that run from exact age.
_OWN_EXPORT = re.compile(r"Yearly probabilities of death\..*Basis: Age Last Birthday\. Method: ")


def require_total_mortality(document: Document) -> None:
    titled = (what for words, what in _OTHER_TITLES.items() if words in document.name.casefold())
    if what := _OTHER_CONTENT.get(document.content_code) or next(titled, None):
        raise InputError(
            f"{document.name} is not a mortality table: it holds {what}.",
            "Give a table of the probabilities of death from all causes, or of survivors.",
        )


def age_basis_of(document: Document) -> TableBasis | None:
    """None if the file does not tell. A population's table runs from exact age."""
    mislabelled = _S1_SERIES.fullmatch(document.name) or _OWN_EXPORT.match(document.description)
    if mislabelled or document.content_code in _NATIONAL_CONTENT:
        return "nearest"
    descriptions = [document.description, *(block.description for block in document.blocks)]
    stated = [text.partition("Basis:")[2].partition(".")[0] for text in descriptions]
    return basis_in(*stated, document.name, *descriptions)
