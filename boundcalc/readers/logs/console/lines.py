"""The pairs of a key and a number on one line of console output.

A line is split at its numbers. The text between them is its layout, which a training loop repeats
at every step, so each layout is worked out once.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from boundcalc.readers.columns import (
    QUANTILES,
    epoch_column,
    looks_like_norm,
    loss_scale_column,
    step_column,
)

_COLOURS = re.compile(r"(?:\x1b|\\x1b|\\033|\\u001b|\^\[|#033|␛)\[[0-9;?]{0,40}[A-Za-z]")
_NUMBER = re.compile(
    r"""((?=[-+\u2212.0-9nNiI])(?<![\w./])[-+\u2212]?
    (?: (?:[0-9]+(?:,[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+) (?:[eE][-+]?[0-9]+)?
      | (?i:nan|inf|infinity)(?!\w) ))""",
    re.VERBOSE,
)
_WORD = r"[^\W\d][\w./@%+-]*"
_KEY = re.compile(
    rf"""(?P<key> [|‖]{{1,2}}[\w∇]{{1,12}}[|‖]{{1,2}}
            | (?<![\w./@%+-]){_WORD}(?:\ {_WORD}){{0,4}}?(?:\ ?\([\w -]{{1,20}}\))? )
    \\?["']?
    (?P<separator> \s*[:=\uff1a]\s* | \s*[|│]\s+ | \s+is\s+ | \s+ )
    \\?["'\[]?\s*
    (?:[\w.]*(?:[tT]ensor|[aA]rray|float\d*)\(\[?)?$""",
    re.VERBOSE,
)
_BEFORE_KEY = re.compile(
    r"^(?:(?:INFO|DEBUG|WARNING|[mµu]?s|secs?|[KMG]i?B|it/s|s/it|tok(?:ens)?/s\w*) )+"
)
_BAR = re.compile(r"%\||it/s|s/it")
_OUT_OF = re.compile(r"\s?/\s*\d*(\]| \[)")
_SUMMARY_WORD = re.compile(r"summary|averaged?|results?|final|namespace|config|args|arguments")
_RANK = re.compile(r"\[(?:rank|default)_?([0-9]{1,9})\]", re.IGNORECASE)
_NAMED_VALUE = re.compile(r"""\b(?:key|name|tag|metric)["']?[:=] ?["']?([\w./-]+)""")
_INDEX = re.compile(  # as in "norm at step " or "norm (layer "
    r"""(?P<link>\ (?:at|for|on|in|after|of))? [\ (\[,@]+
    (?P<word>(?:global.|training.|mini.?)?(?:step|batch|iter(?:ation)?|update|epoch|round|episode)
      | (?P<part>layer|block) | ) [\ #=]*$""",
    re.VERBOSE | re.IGNORECASE,
)
_AFTER_INDEX = re.compile(
    r"(\s?/\s?\d*| steps| iterations)?[\])]?\s*([:=]|is|was|->|→|-\s)\s*(\w*[tT]ensor\(\[?)?"
)
_KEY_REACH = 160  # characters before a number


class Pair(NamedTuple):
    """``position`` counts the line's numbers. ``separator`` is ":", "=", "|" or nothing."""

    key: str
    separator: str
    position: int


class LineLayout(NamedTuple):
    """``step``, ``epoch``, ``loss``, ``scale`` and ``rank`` are positions among the line's numbers.

    ``bar`` marks a progress bar, which shows its values again at each redraw. ``has_step`` is false
    for a bar's own counter. ``summary_words`` are those that suggest a summary or a setting.
    ``rounded`` marks a step such as 12K. ``prefix_rank`` is the number in a prefix such as [rank3].
    """

    pairs: list[Pair]
    step: int | None
    epoch: int | None
    loss: int | None
    scale: int | None
    rank: int | None
    prefix_rank: str
    rounded: bool
    bar: bool
    has_step: bool
    summary_words: frozenset[str]


def split(line: str) -> tuple[tuple[str, ...], list[str]]:
    """The texts around a line's numbers, and those numbers."""
    parts = _NUMBER.split(_COLOURS.sub("", line) if "[" in line else line)
    return tuple(parts[::2]), parts[1::2]


@functools.lru_cache(4096)
def _key_and_separator(text: str, follows_number: bool) -> tuple[str, str] | None:
    """The key at the end of the text before a number."""
    text = re.sub(r"[^\S\t]", " ", re.sub(r"\s{2,}", "  ", text))
    if not (match := _KEY.search(text)):
        return None
    key = _BEFORE_KEY.sub("", match["key"])
    first, _, rest = key.partition(" ")
    is_unit = follows_number and text.startswith(first)
    is_value = text[: match.start()].endswith(("=", ": ")) and re.fullmatch(r"\w+[_/]\S+", rest)
    if rest and (is_unit or is_value):
        key = rest  # the first word belongs to the pair before
    if key == "value" and (named := _NAMED_VALUE.search(text)):
        key = named[1]
    return key, match["separator"].strip()


def _number_repeats(pairs: list[Pair]) -> list[Pair]:
    """A key that comes again on its line is another series."""
    seen: Counter[str] = Counter()
    result = []
    for pair in pairs:
        seen[pair.key] += 1
        again = seen[pair.key]
        result.append(pair._replace(key=f"{pair.key} #{again}") if again > 1 else pair)
    return result


def _norm_after_index(texts: Sequence[str], position: int) -> list[Pair] | None:
    """In "norm at step 5: 0.8" the first number is an index, and the norm comes after it."""
    text = texts[position][-_KEY_REACH:]
    later = range(position + 1, min(position + 3, len(texts) - 1))
    value = next((each for each in later if _AFTER_INDEX.fullmatch(texts[each])), None)
    if value is None or not (index := _INDEX.search(text)):
        return None
    key = _key_and_separator(f"{text[: index.start()]}: ", position > 0)
    is_index = index["word"] or index["link"] or text.endswith(("[", "#"))
    if not key or not looks_like_norm(key[0]) or not is_index:
        return None
    if index["part"]:
        return [Pair(f"{key[0]} of {index['part']}", ":", value)]
    word = (
        "step" if index["word"].lower().endswith(("batch", "round", "episode")) else index["word"]
    )
    return [*[Pair(word, "", position)] * bool(word), Pair(key[0], ":", value)]


def _pairs(texts: Sequence[str]) -> list[Pair]:
    pairs: dict[int, Pair] = {}
    for position, text in enumerate(texts[:-1]):
        if position in pairs:
            continue
        if indexed := _norm_after_index(texts, position):
            pairs |= {each.position: each for each in indexed}
        elif found := _key_and_separator(text[-_KEY_REACH:], position > 0):
            last = position
            while (
                QUANTILES.search(found[0]) and last + 2 < len(texts) and texts[last + 1].isspace()
            ):
                last += 1  # the last quantile is the largest
            pairs[last] = Pair(*found, last)
    return _number_repeats([pairs[position] for position in sorted(pairs)])


def _position_of(find: Callable[[Sequence[str]], int | None], pairs: Sequence[Pair]) -> int | None:
    for keys in ([pair.key for pair in pairs], [pair.key.split()[-1] for pair in pairs]):
        if (index := find(keys)) is not None:
            return pairs[index].position
    return None


def _step_and_epoch(
    texts: Sequence[str], step: int | None, epoch: int | None, counters: Sequence[int]
) -> tuple[int | None, int | None]:
    """The epoch and the step may also be written "[2/9][10/120]" or "step: [2, 10]"."""
    if step is None and counters:
        return counters[-1], counters[-2] if epoch is None and len(counters) > 1 else epoch
    if step is not None and texts[step].endswith("[") and texts[step + 1] == ", ":
        return step + 1, step
    return step, epoch


def layout(texts: Sequence[str]) -> LineLayout:
    pairs = _pairs(texts)
    whole = " ".join(texts)
    has_bar, step = bool(_BAR.search(whole)), _position_of(step_column, pairs)
    counters = [position for position, text in enumerate(texts[1:]) if _OUT_OF.match(text)]
    has_step = step is not None or (bool(counters) and not has_bar)
    step, epoch = _step_and_epoch(texts, step, _position_of(epoch_column, pairs), counters)
    prefix = _RANK.search(whole)
    return LineLayout(
        pairs=pairs,
        step=step,
        epoch=epoch,
        loss=next((pair.position for pair in pairs if "loss" in pair.key.lower()), None),
        scale=_position_of(loss_scale_column, pairs),
        rank=next((pair.position for pair in pairs if pair.key.lower() == "rank"), None),
        prefix_rank=prefix[1] if prefix else "",
        rounded=step is not None and bool(re.match(r"[kKMB]\b", texts[step + 1])),
        bar=has_bar and "{" not in whole,
        has_step=has_step,
        summary_words=frozenset(filter(_SUMMARY_WORD.fullmatch, re.findall(r"\w+", whole.lower()))),
    )
