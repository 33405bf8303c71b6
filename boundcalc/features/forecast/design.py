"""From a table's columns to a linear model's features, targets and weights."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from boundcalc.base.errors import InputError, unknown_name
from boundcalc.base.typedefs import Array
from boundcalc.readers import data_table, file_limits
from boundcalc.readers.columns import name_key, quoted_list
from boundcalc.readers.data_table import DataTable

MAX_FEATURES = 1000
_LARGEST = 1e50  # so that products of four values stay within a double


@dataclass(frozen=True, eq=False)
class Rows:
    """``features`` has a row for each sample, and the intercept's ones in its first column."""

    features: Array
    targets: Array
    weights: Array


def generated(loss: str) -> dict[str, Array]:
    """A made-up table of 20,000 rows, whose target is a skewed count."""
    rng = np.random.default_rng(0)
    features = rng.normal(size=(4, 20_000))
    visits = rng.poisson(rng.lognormal(0.5 + np.array([0.3, -0.2, 0.1, 0]) @ features))
    columns = {f"x{index + 1}": each for index, each in enumerate(features)}
    return columns | {"y": 1.0 * (visits > 10) if loss == "logistic" else visits}


def _find(wanted: object, names: Sequence[str]) -> str:
    """A column by its name, which need match only in its letters and digits."""
    alike = [name for name in names if name_key(name) == name_key(str(wanted))]
    if str(wanted) not in names and len(alike) != 1:
        raise unknown_name("column", str(wanted), names)
    return str(wanted) if str(wanted) in names else alike[0]


def _find_all(wanted: str | Sequence[str], names: Sequence[str]) -> list[str]:
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in names else wanted.split(",")
    return list(dict.fromkeys(_find(each, names) for each in wanted))


def _level_name(text: str) -> str:
    """Texts that differ only in letter case or in how Unicode encodes them are one level."""
    text = unicodedata.normalize("NFKC", text).replace("\0", "")
    return text.casefold() if len(text) > 1 else text


def _levels(values: Array) -> tuple[list[str], Array]:
    """A text column's sorted levels, and each row's."""
    keys = {each: _level_name(each) for each in set(values)}
    codes = {key: code for code, key in enumerate(sorted(set(keys.values())))}
    return list(codes), np.array([codes[keys[each]] for each in values])


@dataclass
class Encoder:
    """Learns the scales and levels of the first table that it reads, and applies them to the next.

    The target and ``weight`` are each a column's name or an array.
    """

    weight: Any
    x: str | Sequence[str] | None
    drop: str | Sequence[str] | None
    raw: bool
    loss: str
    decimal: str | None
    target: str = "y"
    scales: dict[str, tuple[float, float]] = field(default_factory=dict)
    levels: dict[str, list[str]] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """Of the features, in their order."""
        names = ["intercept"]
        for name in self.inputs:
            levels = self.levels.get(name)
            names += [name] if levels is None else [f"{name}={each}" for each in levels[1:]]
        return names

    def _table(self, data: object, y: Any) -> tuple[DataTable, str, str | None]:
        """The complete columns in use, and the names of the target and the weight among them."""
        roles = {"y": y} | ({} if self.weight is None else {"weight": self.weight})
        named: dict[str, str] = {}

        def choose(names: list[str]) -> list[str]:
            if y is None:
                raise InputError(f"give y, the column to predict: one of {', '.join(names[:20])}")
            named.update({k: _find(v, names) for k, v in roles.items() if isinstance(v, str | int)})
            if not self.inputs:
                left_out = {*named.values(), *_find_all(self.drop or (), names)}
                chosen = names if self.x is None else _find_all(self.x, names)
                if self.x is not None and named.get("y") in chosen:
                    raise InputError(f"{named['y']!r} is the target, so it cannot be in x too")
                self.inputs = [each for each in chosen if each not in left_out]
            return [*_find_all(self.inputs, names), *named.values()]

        table = data_table.read(data, choose, self.decimal)
        columns = {name: table.columns[_find(name, list(table.columns))] for name in self.inputs}
        for role, given in roles.items():
            name = named.setdefault(role, f"the {role} array")
            columns[name] = table.columns.get(name, given)
            columns[name] = (
                columns[name] if name in table.columns else data_table.column(role, given)
            )
        table = replace(table, columns=columns)
        _require_complete(table, named["y"])
        return table, named["y"], named.get("weight")

    def _learn(self, name: str, values: Array) -> None:
        remedy = "leave it out with drop"
        if (values == values[0]).all():
            raise InputError(f"column {name!r} is constant, and there is an intercept; {remedy}")
        if values.dtype != object:
            self.scales[name] = (0.0, 1.0) if self.raw else (values.mean(), values.std())
            if values.size > 100 and values[1] == values[0] + 1 and (np.diff(values) == 1).all():
                self.notes.append(f"Column {name!r} counts the rows; if it is an ID, {remedy}.")
            return
        levels, codes = _levels(values)
        self.levels[name] = levels
        if lone := [levels[code] for code in np.flatnonzero(np.bincount(codes) == 1)]:
            listed = quoted_list(lone)
            self.notes.append(
                f"In column {name!r}, only one row each has {listed}; is that a typo?"
            )
        if len(levels) > min(max(values.size / 4, 4), MAX_FEATURES):
            raise InputError(
                f"column {name!r} has {len(levels):,} different texts in {values.size:,} rows, so "
                f"it is more like an identifier than a category; {remedy}"
            )

    def _codes(self, table: DataTable, name: str, known: list[str]) -> Array:
        levels, codes = _levels(table.columns[name].astype(str))
        if new := [each for each in levels if each not in known]:
            raise InputError(
                f"{table.name}: column {name!r} has the level {new[0]!r}, which the training rows "
                "lack; remove those rows"
            )
        return np.array([known.index(each) for each in levels])[codes]

    def _features(self, table: DataTable, count: int) -> Array:
        width = len(self.names)
        if width > MAX_FEATURES or count * width > file_limits.MAX_CELLS:
            limit = f"{MAX_FEATURES:,} features and {file_limits.MAX_CELLS:,} cells"
            name = f"{table.name}, with {count:,} rows of {width:,} features,"
            raise file_limits.over_limit(name, limit, "use fewer rows, or choose columns with x")
        by_feature, at = np.ones((width, count)), 1
        for name in self.inputs:
            if levels := self.levels.get(name):
                block = self._codes(table, name, levels) == np.arange(1, len(levels))[:, None]
            else:
                centre, scale = self.scales[name]
                block = (_numbers(table, name, "as in the training rows") - centre)[None] / scale
            by_feature[at : at + len(block)] = block
            at += len(block)
        return np.ascontiguousarray(by_feature.T)

    def _targets(self, table: DataTable, name: str, training: bool) -> Array:
        values = table.columns[name]
        if training and (values == values[0]).all():
            raise InputError(f"the target {name!r} is constant, so there is nothing to learn")
        if training and self.loss == "logistic":
            classes = _levels(values)[0] if values.dtype == object else np.unique(values).tolist()
            if len(classes) == 2 and classes != [0, 1]:
                self.levels[self.target] = classes = _levels(values.astype(str))[0]
                self.notes.append(f"The target is 1 for {classes[1]}, and 0 for {classes[0]}.")
        if self.target in self.levels:
            return self._codes(table, name, self.levels[self.target]).astype(float)
        values = _numbers(table, name, "or two classes with the logistic loss")
        if self.loss == "logistic":
            rule = "the logistic loss needs two classes, or numbers from 0 to 1"
            _require(table, name, (values >= 0) & (values <= 1), rule)
        if self.loss == "poisson":
            _require(table, name, values >= 0, "the Poisson loss needs a target of at least 0")
        return values

    def rows(self, data: object, y: Any, training: bool) -> Rows:
        table, target, weight = self._table(data, y)
        count = table.columns[target].size
        if training:
            self.target, self.notes = target, table.notes
            for name in self.inputs:
                self._learn(name, table.columns[name])
        weights = np.ones(count) if weight is None else _numbers(table, weight, "as weights")
        if weight is not None:
            _require(table, weight, (weights >= 0) & weights.any(), "use weights above 0")
        return Rows(self._features(table, count), self._targets(table, target, training), weights)


def _require(table: DataTable, name: str, valid: Array, fix: str) -> None:
    if not valid.all():
        row, others = int(valid.argmin()), int((~valid).sum()) - 1
        value = table.columns[name][row]
        found = "missing" if value == "" or value != value else f"{value:g}"
        more = f", and {others:,} more {'rows fail' if others > 1 else 'row fails'}" * (others > 0)
        raise InputError(f"{table.place(row)}: column {name!r} is {found}{more}; {fix}")


def _require_complete(table: DataTable, target: str) -> None:
    if not (count := table.columns[target].size):
        raise InputError(f"{table.name} has no rows")
    for name, values in table.columns.items():
        if values.size != count:
            raise InputError(f"{name!r} has {values.size:,} rows, but {target!r} has {count:,}")
        fix = "fill in or remove such rows" + ", or leave it out with drop" * (name != target)
        _require(table, name, values != "" if values.dtype == object else values == values, fix)
        if values.dtype != object:
            _require(table, name, abs(values) < _LARGEST, f"use sizes below {_LARGEST:g}")


def _numbers(table: DataTable, name: str, why: str) -> Array:
    if (values := table.columns[name]).dtype == object:
        raise InputError(
            f"{table.name}: column {name!r} holds text, such as {values[0]!r}; use numbers, {why}"
        )
    return values
