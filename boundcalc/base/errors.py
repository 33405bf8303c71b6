"""The one exception type for bad input, and helpers that word it."""

import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """The request cannot be answered as given. The message names the value and the fix."""


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among the choices, with the nearest ones."""
    import difflib

    by_key = {choice.lower(): choice for choice in choices}
    if len(by_key) <= 8:
        return InputError(f"unknown {what} {name!r}; choose from {', '.join(by_key.values())}")
    key = str(name).lower()
    near = difflib.get_close_matches(key, by_key, n=3, cutoff=0.6)
    near += [each for each in by_key if len(key) > 2 and key in each and each not in near][:3]
    near = near or difflib.get_close_matches(key, by_key, n=3, cutoff=0)
    return InputError(f"unknown {what} {name!r}; nearest: {', '.join(by_key[k] for k in near)}")


def choose(what: str, name: object, choices: Iterable[str]) -> str:
    """The choice that a name stands for, ignoring letter case."""
    choices = list(choices)
    for choice in choices:
        if isinstance(name, str) and name.strip().lower() == choice.lower():
            return choice
    raise unknown(what, name, choices)


def optional(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module}, from the '{extra}' extra; in the boundcalc folder, run: "
            f'pip install ".[{extra}]"'
        ) from error
