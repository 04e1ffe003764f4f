"""Graduation and projection name their fits, and check `selected`, by the same rules."""

import pytest
from pydantic import ValidationError

from qxflow.core.method_lists import label_among
from qxflow.core.settings import MethodChoice
from qxflow.graduation.settings import Graduation
from qxflow.projection.settings import Projection


def test_a_label_gives_only_what_tells_a_fit_from_the_others():
    methods = [
        MethodChoice(method="brass"),
        MethodChoice(method="brass", local=True, window=7),
        MethodChoice(method="brass", label="mine", local=True),
    ]
    labels = [label_among(methods, choice) for choice in methods]
    assert labels == ["brass", "brass (local = True, window = 7)", "mine"]
    assert label_among(methods, methods[2], "TGF 05") == "mine (TGF 05)"


@pytest.mark.parametrize("section", [Graduation, Projection])
def test_selected_is_one_of_the_methods_listed(section):
    section(methods=["cox"], selected="cox (TGF 05)")
    with pytest.raises(ValidationError, match="Did you mean 'cox'"):
        section(methods=["cox"], selected="cax")
    with pytest.raises(ValidationError, match="`methods` is empty"):
        section(methods={"M": ["cox"], "F": []})
