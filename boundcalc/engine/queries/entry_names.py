"""Finding an entry by its ID, or by the paper's number or label."""

from __future__ import annotations

import re

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.quantities import SPELLINGS, name_key
from theorems.index import ENTRIES
from theorems.paper import numbering


class SeveralEntries(InputError):
    """A number or a label of the paper holds more than one entry."""

    def __init__(self, number: str, ids: list[str]):
        super().__init__(f"{number} holds several entries; choose from {', '.join(ids)}")
        self.number, self.ids = number, ids


def is_name(text: str) -> bool:
    """Whether text is meant as an entry's name. A difference, such as ``G_p - D``, is not."""
    words = [word.strip() for word in text.split("-")]
    others = [word for word in words if name_key(word) not in SPELLINGS]
    difference = others != words and all(len(word) < 2 or word.isdigit() for word in others)
    return numbering.is_reference(text) or (
        bool(re.fullmatch(r"[\w:\- ]*", text)) and not difference
    )


def _not_encoded(name: str) -> InputError:
    if ":" in name and not numbering.label_of(name):
        return unknown_name(
            "label", name, (each for each in numbering.NUMBERS if numbering.citing(each))
        )
    return InputError(f"no entry encodes {name.strip()!r}; `boundcalc list` has each one's number")


def entry_named(name: object) -> str:
    """The ID for which a name stands."""
    name = str(getattr(name, "id", name))
    if (key := name.strip().lower().replace("_", "-")) in ENTRIES:
        return key
    if not numbering.is_reference(name):
        raise unknown_name("ID", name, ENTRIES)
    label = numbering.label_of(name)
    if not label or not (ids := [each.id for each in numbering.stating(label)]):
        raise _not_encoded(name)
    if len(ids) > 1:
        raise SeveralEntries(numbering.NUMBERS[label], ids)
    return ids[0]


def matching(word: str) -> list[str]:
    """The entries that cite a number or a label, or else whose line in the list has the word."""
    if label := numbering.label_of(word):
        return [each.id for each in numbering.citing(label)]
    found = []
    for name, entry in ENTRIES.items():
        each = entry()
        facts = (
            name,
            each.title,
            each.standing.value,
            numbering.number_of(each) or "",
            *each.labels,
        )
        if all(part in " ".join(facts).lower() for part in word.lower().split()):
            found.append(name)
    return found
