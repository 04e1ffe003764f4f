"""Methods by name. A method's options are its function's keyword-only parameters."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from qxflow.core.errors import InputError, suggestion

Result = TypeVar("Result", covariant=True)


class Registry(Generic[Result]):
    """The methods of one step, such as graduation or closure."""

    def __init__(self, step: str, methods: Mapping[str, Callable[..., Result]]) -> None:
        self.step = step
        self._methods = dict(methods)

    def __iter__(self) -> Iterator[str]:
        return iter(self._methods)

    def __contains__(self, name: object) -> bool:
        return name in self._methods

    def __getitem__(self, name: str) -> Callable[..., Result]:
        if name not in self._methods:
            raise InputError(f"'{name}' is not a method of {self.step}.", suggestion(name, self))
        return self._methods[name]

    def options(self, name: str) -> tuple[str, ...]:
        return tuple(_options(self[name]))

    def takes(self, name: str, option: str) -> bool:
        return option in _options(self[name])

    def checked(self, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options in the types that the method declares; an unknown or bad one is refused."""
        known = _options(self[name])
        values = {}
        for option, value in options.items():
            if option not in known:
                raise InputError(f"{name} takes no option '{option}'.", suggestion(option, known))
            try:
                values[option] = known[option].validate_python(value)
            except ValidationError as error:
                raise InputError(
                    f"The option '{option}' of {name} cannot be {value!r}.",
                    f"{error.errors()[0]['msg']}.",
                ) from None
        return values

    def call(self, name: str, /, *arguments: Any, **options: Any) -> Result:
        return self[name](*arguments, **self.checked(name, options))


@cache
def _options(method: Callable[..., Any]) -> dict[str, TypeAdapter[Any]]:
    config = ConfigDict(arbitrary_types_allowed=True)
    return {
        name: TypeAdapter(parameter.annotation, config=config)
        for name, parameter in inspect.signature(method, eval_str=True).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
