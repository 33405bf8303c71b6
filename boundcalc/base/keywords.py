"""Lets a function with explicit keywords take a symbol by any of its spellings."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.quantities import SPELLINGS, did_you_mean, name_key

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def any_spelling(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """``epsilon`` reaches ``eps`` and ``G2`` reaches ``G_2``. Other names get an InputError."""
    taken = {name_key(name): name for name in inspect.signature(function).parameters}

    @functools.wraps(function)
    def respelled(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        for spelling in [each for each in keywords if each not in taken.values()]:
            value, declared = keywords.pop(spelling), SPELLINGS.get(name_key(spelling))
            name = taken.get(name_key(declared.name if declared else spelling))
            if not name and not declared:
                raise unknown_name("symbol", spelling, taken.values())
            if value is None:
                continue
            if not name:
                fix = did_you_mean(spelling, taken.values()) or "; leave it out"
                raise InputError(f"{function.__name__} does not use {spelling}{fix}")
            if keywords.get(name) is not None:
                raise InputError(f"{name} is given twice; give it once")
            keywords[name] = value
        return function(*arguments, **keywords)

    return respelled
