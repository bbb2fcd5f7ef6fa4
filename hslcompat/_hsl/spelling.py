"""Lower-case twins of the names that HSL_MI35 spells with capitals, since Fortran ignores case."""

import dataclasses
import functools
import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def lower_case_keywords(function: F) -> F:
    """Let a function take each of its keywords in lower case too."""
    spelt = {name.lower(): name for name in inspect.signature(function).parameters}

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        respelt = {spelt.get(name, name): value for name, value in keywords.items()}
        if len(respelt) < len(keywords):
            raise TypeError(f"{function.__qualname__} got one argument in two spellings")
        return function(*arguments, **respelt)

    return cast(F, call)


def _twin(name: str) -> property:
    return property(operator.attrgetter(name), lambda record, value: setattr(record, name, value))


def lower_case_fields(kind: type[T]) -> type[T]:
    """Let a dataclass take, show and set each of its fields in lower case too."""
    record: Any = kind
    record.__init__ = lower_case_keywords(record.__init__)
    for item in dataclasses.fields(record):
        if not item.name.islower():
            setattr(record, item.name.lower(), _twin(item.name))
    return kind
