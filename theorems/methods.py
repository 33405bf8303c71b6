"""The methods. This file holds names and no formula, so the simulator shares it."""

from enum import Enum


class Method(str, Enum):
    """What SGD steps along. Each member is also the plain string that users pass and read."""

    U = "U"
    WG = "WG"
    NC = "NC"
    DC = "DC"

    def __str__(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def clips(self) -> bool:
        return self is not Method.U

    @property
    def implementable(self) -> bool:
        """NC needs the exact gradient."""
        return self is not Method.NC

    @property
    def in_words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Method.U: "no clipping",
    Method.WG: "whole-gradient clipping",
    Method.NC: "noise-centred clipping",
    Method.DC: "difference clipping",
}
