"""Everything that programs may rely on, one promise a line. Run this file to add new ones."""

import inspect
import sys
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import qxflow
from qxflow.cli.main import app
from qxflow.closure.registry import CLOSURES
from qxflow.crude.registry import ESTIMATORS
from qxflow.graduation.registry import GRADUATIONS
from qxflow.projection.registry import PROJECTIONS
from qxflow.reading.fields import FIELDS
from qxflow.study.model import Study

PINNED = Path(__file__).with_suffix(".txt")
MEMBERS = {
    "Experience": "from_frame to_frame select by_segment by_amount axes sum_over",
    "Fit": "method converged reason deviance edf aic parameters formula table",
    "Interest": "curve stepped",
    "Table": "closed rates period cohort scaled to_frame",
}


def pinned():
    return set(PINNED.read_text().splitlines())


def current():
    lines = {*_library(), *_commands(), *_keys("study ", Study)}
    lines |= {f"field {kind}.{field}" for kind in FIELDS for field in FIELDS[kind]}
    for registry in (ESTIMATORS, GRADUATIONS, PROJECTIONS, CLOSURES):
        for name in registry:
            lines.add(f"{registry.step} {name}")
            lines |= {f"{registry.step} {name}.{option}" for option in registry.options(name)}
    return lines


def _library():
    for name in qxflow.__all__:
        exported = getattr(qxflow, name)
        yield f"library {name}"
        if inspect.isfunction(exported) or name == "Table":
            yield from _parameters(name, exported)
        for member in MEMBERS.get(name, "").split():
            if member in getattr(exported, "__dataclass_fields__", ()) or hasattr(exported, member):
                yield f"library {name}.{member}"
            if inspect.isroutine(method := getattr(exported, member, None)):
                yield from _parameters(f"{name}.{member}", method)


def _parameters(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = f"{position}: " if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.kind is not parameter.VAR_KEYWORD:
            yield f"library {name}({place}{parameter.name}{default})"


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            yield from (f"command {name} {flag}" for flag in parameter.opts)


def _keys(prefix, annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + (field.alias or name)
            yield from _keys(f"{prefix}{field.alias or name}.", field.annotation)
    for inner in typing.get_args(annotation):
        yield from _keys(prefix, inner)


if __name__ == "__main__":
    if broken := sorted(pinned() - current()):
        sys.exit("These promises are broken:\n" + "\n".join(broken))
    PINNED.write_text("".join(f"{line}\n" for line in sorted(current())))
