"""Which column of a log holds the gradient norm."""

from __future__ import annotations

import re
from collections.abc import Sequence

from boundcalc.base.errors import InputError

_NORM = re.compile(r"grad.*norm|norm.*grad|gnorm|globalnorm|^(total|l2)?norms?$")
_WHOLE = re.compile(r"total|global|^(train(ing)?)?grad(ient)?s?norms?$")
_ASIDE = re.compile(r"[\W_]min$|max|clip", re.IGNORECASE)
_OTHER = re.compile(r"(step|epoch|iteration|time|loss|learningrate|^lr)$")
_TENSORBOARD = {"walltime", "step", "value"}
_MOST_LISTED = 12


def name_key(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def looks_like_norm(name: str) -> bool:
    return bool(_NORM.search(name_key(name)))


def might_be_chosen(name: str, wanted: str | None) -> bool:
    if wanted:
        return name_key(wanted) in name_key(name)
    return looks_like_norm(name) or name_key(name) == "value"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(repr, names[:_MOST_LISTED])) + more


def _candidates(names: Sequence[str], wanted: str | None) -> list[int]:
    """The first of several ever looser tests that some column passes."""
    keys, numbered = list(map(name_key, names)), list(enumerate(names))
    if wanted is not None:
        key = name_key(wanted)
        tiers = [
            [i for i, name in numbered if name == wanted],
            [i for i, _ in numbered if keys[i] == key],
            [i for i, _ in numbered if str(i + 1) == wanted],
            [i for i, _ in numbered if key and keys[i].endswith(key)],
        ]
    else:
        norms = [i for i, name in numbered if looks_like_norm(name)]
        plain = [i for i in norms if not _ASIDE.search(names[i])]
        tiers = [
            [i for i in plain if _WHOLE.search(keys[i])],
            plain,
            norms,
            [keys.index("value")] if _TENSORBOARD <= set(keys) else [],
            [0] if len(names) == 1 and not _OTHER.search(keys[0]) else [],
        ]
    return next(filter(None, tiers), [])


def pick(source: str, names: Sequence[str], wanted: str | None) -> int:
    found = _candidates(names, wanted)
    if len(found) == 1:
        return found[0]
    if found:
        twins = " (by its number, from 1)" if len({names[i] for i in found}) < len(found) else ""
        raise InputError(
            f"{source} has several candidates: {_listed([names[i] for i in found])}; name one "
            f"with column{twins}"
        )
    lacking = f"no column {wanted!r}" if wanted else "no column that looks like a gradient norm"
    raise InputError(
        f"{source} has {lacking}. Its columns are {_listed(names) or 'none'}; name one with "
        "column, or give vectors if each row is a gradient"
    )
