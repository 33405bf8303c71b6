"""Which column of a log holds the gradient norm, and which the step."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from boundcalc.base.errors import InputError
from boundcalc.readers.frameworks import NORM_KEYS

_NORM = re.compile(r"globalnorm|^gn$|^(total|l2)?norms?$|grads?l2$|l2grads?$")
_TOTAL = re.compile(r"(grad(ient)?s?(total|global)|(total|global)grad(ient)?s?)$")
_OF_WEIGHTS = re.compile(r"(var|weight|param|parameter)s?(g|global)norm")
_SHORT_NORM = re.compile(r"(?<![a-z])g[\W_]?norm|[|‖](g(_\w+)?|grad\w*|∇\w?)[|‖]", re.IGNORECASE)
_WHOLE = re.compile(r"total|global|^(train(ing)?)?grad(ient)?s?norms?$")
_LIMIT = re.compile(r"[\W_]min$|max|clip", re.IGNORECASE)
AVERAGE = re.compile(r"avg|mean|averaged?|median|ema|smooth(ed)?|running")
QUANTILES = re.compile(r"quartiles|quantiles|percentiles", re.IGNORECASE)
_BY_EPOCH = re.compile(r"[_/]epoch$|(^|/)epoch[_/]", re.IGNORECASE)
_UNCLIPPED = re.compile(r"(pre|before|un|no)clip(ped|ping)?|raw")
_NOT_A_NORM = re.compile(r"(step|epoch|iteration|time|loss|learningrate|^lr)$")
_STEPS = (  # in order of preference
    re.compile(r"(train(er|ing)?)?(global|total)(step|iter)(maxsteps)?|numupdates"),
    re.compile(r"(train(er|ing)?|current|cur|optim)?(steps?|iters?|iterations?|updates?)(num)?"),
    re.compile(r"up"),  # Marian's updates
)
_LOSS_SCALE = re.compile(r"(train|amp|cur|current)?(loss|grad)?scaler?(scale|value)?")
_ROW_LABEL = re.compile(r"|index|unnamed0|rownr")
_UNNAMED = re.compile(r"(column)?0|values?")
_EPOCH = re.compile(r"(train(er|ing)?|current|cur)?epoch(train|num)?")
_MAX_LISTED = 12


class NoSuchColumn(InputError):
    """No column fits."""


def name_key(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _metric(name: str) -> str:
    """A name without the run's, which stands before it as in "run - metric"."""
    return name.rpartition(" - ")[2]


def last_part(name: str) -> str:
    """A name without the groups before it, as in "train/epoch"."""
    return name.rpartition("/")[2]


def looks_like_norm(name: str) -> bool:
    key = name_key(_metric(name))
    if key in NORM_KEYS or ("grad" in key and ("norm" in key or _TOTAL.search(key))):
        return True
    short = _NORM.search(key) or _SHORT_NORM.search(_metric(name))
    return bool(short) and not _OF_WEIGHTS.search(key)


def looks_like_total(name: str) -> bool:
    return bool(_WHOLE.search(key := name_key(_metric(name))) or key == "norm")


def looks_like_average(name: str) -> bool:
    """Whether a word such as "mean" is in the norm's own name, or is a group of its own."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _metric(name)).lower()
    parts = [re.findall(r"[a-z]+", part) for part in spaced.split("/")]
    own = [words for words in parts if len(words) == 1 or "norm" in "".join(words)]
    averaged = any(AVERAGE.fullmatch(word) for words in own for word in words)
    return averaged or bool(_BY_EPOCH.search(_metric(name)))


def looks_like_limit(name: str) -> bool:
    """Whether a name speaks of a threshold, an extreme or a clipped norm."""
    return bool(_LIMIT.search(_metric(name)))


def is_unnamed(name: str) -> bool:
    """Whether it is the name that a library gives to a column without one."""
    return bool(_UNNAMED.fullmatch(name_key(name)))


def might_be_chosen(name: str, wanted: str | None) -> bool:
    """A quick, generous test, by which a reader drops the columns that ``pick`` cannot take."""
    if wanted:
        return all(name_key(word) in name_key(name) for word in wanted.split())
    return looks_like_norm(name) or name_key(name) == "value"


def step_column(names: Sequence[str]) -> int | None:
    keys = list(map(name_key, names))
    return next((i for step in _STEPS for i, key in enumerate(keys) if step.fullmatch(key)), None)


def epoch_column(names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if _EPOCH.fullmatch(name_key(name))), None)


def loss_scale_column(names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if _LOSS_SCALE.fullmatch(name_key(name))), None)


def is_tensorboard_export(names: Sequence[str]) -> bool:
    return {"walltime", "step", "value"} <= set(map(name_key, names))


def quoted_list(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(repr(name[:200]) for name in names[:_MAX_LISTED]) + more


def other_norms_note(keys: Iterable[str], chosen: str) -> list[str]:
    """A note, if more keys than the chosen one look like a norm."""
    others = [key for key in keys if key != chosen and looks_like_norm(key)]
    return [f"Other keys that column can name: {quoted_list(others)}."] if others else []


def _first_nonempty(*tiers: list[int]) -> list[int]:
    return next(filter(None, tiers), [])


def _without_min_max(names: Sequence[str], among: list[int]) -> list[int]:
    """Weights & Biases puts a __MIN and a __MAX beside each column."""
    ends = {name_key(names[i]) + end for i in among for end in ("min", "max")}
    return [i for i in among if name_key(names[i]) not in ends]


def _best_norms(names: Sequence[str], among: Sequence[int]) -> list[int]:
    """The columns that are most like the norm of a whole, unclipped gradient."""
    norms = _without_min_max(names, [i for i in among if looks_like_norm(names[i])])
    keys = {i: name_key(_metric(names[i])) for i in norms}
    plain = [i for i in norms if not looks_like_limit(names[i])]
    plain = [i for i in plain if not looks_like_average(names[i])] or plain
    unclipped = [i for i in norms if _UNCLIPPED.search(keys[i])]
    best = _first_nonempty([i for i in plain if _WHOLE.search(keys[i])], plain, unclipped, norms)
    before_clipping = {_UNCLIPPED.sub("", name_key(names[i])): i for i in unclipped}
    return list(dict.fromkeys(before_clipping.get(name_key(names[i]), i) for i in best))


def _matching(names: Sequence[str], wanted: str) -> list[int]:
    """The columns with this name or number, or else whose names hold it or its words."""
    key, keys, every = name_key(wanted), list(map(name_key, names)), range(len(names))
    words = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
    holders = [i for i in every if key and key in keys[i]]
    parts = _without_min_max(names, [i for i in holders if words.search(names[i])] or holders)
    return _first_nonempty(
        [i for i in every if names[i] == wanted],
        [i for i in every if keys[i] == key],
        [i for i in every if str(i + 1) == wanted],
        _best_norms(names, parts),
        [i for i in parts if keys[i].endswith(key)],
        parts,
        _without_min_max(names, [i for i in every if key and might_be_chosen(names[i], wanted)]),
    )


def candidates(names: Sequence[str], wanted: str | None) -> list[int]:
    """The columns that pass the first of several ever looser tests."""
    if wanted is not None:
        return _matching(names, wanted)
    if norms := _best_norms(names, range(len(names))):
        return norms
    if is_tensorboard_export(names):
        return [list(map(name_key, names)).index("value")]
    others = [i for i, name in enumerate(names) if not _ROW_LABEL.fullmatch(name_key(name))]
    if len(others) == 1 and is_unnamed(names[others[0]]):
        return others  # beside its index, as pandas writes a series that has no name
    return [0] if len(names) == 1 and not _NOT_A_NORM.search(name_key(names[0])) else []


def pick(source: str, names: Sequence[str], wanted: str | None, kind: str = "column") -> int:
    """The one candidate. ``kind`` is what this format calls a column."""
    found = candidates(names, wanted)
    if len(found) == 1:
        return found[0]
    if not found:
        raise not_found(source, names, wanted, kind)
    twins = len({names[i] for i in found}) < len(found)
    how = "by its number from 1" if twins else "by any unique part of its name"
    raise InputError(
        f"{source} has several candidates: {quoted_list([names[i] for i in found])}; name one with "
        f"column, {how}"
    )


def not_found(source: str, names: Sequence[str], wanted: str | None, kind: str) -> NoSuchColumn:
    what = repr(wanted) if wanted else "that looks like a gradient norm"
    vectors = ", or give vectors if each row is a gradient" if kind == "column" else ""
    return NoSuchColumn(
        f"{source} has no {kind} {what}. Its {kind}s are {quoted_list(names) or 'none'}; "
        f"name one with column{vectors}"
    )
