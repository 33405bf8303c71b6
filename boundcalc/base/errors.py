"""The exception for bad input, its common messages, and the message for an internal error."""

import importlib
import os
import re
from collections.abc import Iterable
from types import ModuleType

INTERNAL_ERROR = 3  # the exit status

# Control characters but for tab and line feed, changes of writing direction, and undecoded bytes
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def escape_controls(text: str) -> str:
    """Text that a terminal shows and does not obey, even if it quotes a file's name or content."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


class InputError(ValueError):
    """The request cannot be answered as given. The message names the value and the fix."""

    def __str__(self) -> str:
        return escape_controls(super().__str__())


def internal_error_text(error: BaseException) -> str:
    """A short message for an unexpected exception. BOUNDCALC_DEBUG=1 gives its traceback."""
    if os.environ.get("BOUNDCALC_DEBUG"):
        import traceback

        return "".join(traceback.format_exception(error))
    detail = escape_controls(str(error).partition("\n")[0][:200])
    return (
        f"Internal error: {type(error).__name__}: {detail}\n"
        "This is a fault in boundcalc, not in your input. Set BOUNDCALC_DEBUG=1 for the traceback."
    )


def unknown_name(what: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among the choices, with the nearest ones."""
    import difflib

    by_key = {choice.lower(): choice for choice in choices}
    if len(by_key) <= 8:
        return InputError(f"unknown {what} {name!r}; choose from {', '.join(by_key.values())}")
    key = str(name).lower()
    near = [each for each in by_key if each.startswith((f"{key}_", f"{key}-"))][:3]
    near = near or difflib.get_close_matches(key, by_key, n=3, cutoff=0.6)
    near += [each for each in by_key if len(key) > 2 and key in each and each not in near][:3]
    near = near or difflib.get_close_matches(key, by_key, n=3, cutoff=0)
    return InputError(f"unknown {what} {name!r}; nearest: {', '.join(by_key[k] for k in near)}")


def match_choice(what: str, name: object, choices: Iterable[str]) -> str:
    """The choice that a name stands for, ignoring letter case."""
    choices = list(choices)
    for choice in choices:
        if isinstance(name, str) and name.strip().lower() == choice.lower():
            return choice
    raise unknown_name(what, name, choices)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module}, from the '{extra}' extra; in the boundcalc folder, run: "
            f'pip install ".[{extra}]"'
        ) from error
