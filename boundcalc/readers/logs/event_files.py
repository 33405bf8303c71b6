"""The scalars in TensorBoard's event files.

A file is a row of records: a length, its checksum, an event, and its checksum. tensorboardX has
the checksum and the events' schema, but no reader.
"""

from __future__ import annotations

import functools
import struct
from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from boundcalc.base.errors import InputError, import_extra
from boundcalc.readers import columns, file_limits
from boundcalc.readers.cells import places
from boundcalc.readers.logs import trackers
from boundcalc.readers.logs.log import Log, LogRequest
from boundcalc.readers.sources import Source

if TYPE_CHECKING:
    from tensorboardX.proto.summary_pb2 import Summary

_HEADER, _FOOTER = struct.Struct("<QI"), struct.Struct("<I")
_LARGEST_EVENT = 16 * file_limits.MB  # a larger one holds a graph or media, and is passed over
_LARGEST_CHECKED = 2**16  # the checksum is slow
_HALF, _BFLOAT = 19, 14
_TYPES = {1: "<f4", 2: "<f8", 3: "<i4", 9: "<i8", _HALF: "<f2", _BFLOAT: "<f4"}  # by their codes


def _damaged(source: Source, offset: int) -> InputError:
    return InputError(f"{source.name} is damaged at byte {offset:,}; copy it again")


def _records(source: Source, warnings: list[str]) -> Iterator[tuple[int, bytes, int]]:
    """Each record's offset, content and checksum."""
    checksum = functools.lru_cache(1024)(_checksum)
    with source.binary() as stream:
        offset = 0
        while header := stream.read(_HEADER.size):
            if len(header) < _HEADER.size or not any(header):  # a crash can leave zeros
                break
            length, expected = _HEADER.unpack(header)
            if checksum(header[:8]) != expected or length > file_limits.MAX_BYTES:
                raise _damaged(source, offset)
            content = b""
            if length > _LARGEST_EVENT:
                stream.seek(length, 1)
            else:
                content = stream.read(length)
            if len(footer := stream.read(_FOOTER.size)) < _FOOTER.size:
                break
            yield offset, content, _FOOTER.unpack(footer)[0]
            offset += _HEADER.size + length + _FOOTER.size
        if header:
            warnings.append(f"The last record of {source.name} is cut off, and was left out.")


def _checksum(content: bytes) -> int:
    return int(import_extra("tensorboardX.record_writer", "tensorboard").masked_crc32c(content))


def _scalar(value: Summary.Value) -> float | None:
    """A number in either encoding: a field of its own, or a tensor with one element."""
    if value.HasField("simple_value"):
        return float(value.simple_value)
    tensor = value.tensor
    if tensor.dtype not in _TYPES or any(axis.size != 1 for axis in tensor.tensor_shape.dim):
        return None
    if listed := tensor.float_val or tensor.double_val or tensor.int_val or tensor.int64_val:
        return float(listed[0])
    content = tensor.tensor_content
    if tensor.half_val:
        content = struct.pack("<H", tensor.half_val[0] & 0xFFFF)
    if tensor.dtype == _BFLOAT:
        content = bytes(2) + content  # the upper half of a float
    kind = np.dtype(_TYPES[tensor.dtype])
    return float(np.frombuffer(content, kind)[0]) if len(content) == kind.itemsize else None


class _Scalars:
    """Every scalar's name, and the steps and values of those that might be chosen."""

    def __init__(self, wanted: str | None):
        self._wanted = wanted
        self.series: dict[str, tuple[array[int], array[float]] | None] = {}
        self.warnings: list[str] = []

    def read(self, source: Source, prefix: str) -> None:
        import_extra("tensorboardX", "tensorboard")
        from google.protobuf.message import DecodeError
        from tensorboardX.proto.event_pb2 import Event

        for offset, content, expected in _records(source, self.warnings):
            try:
                event = Event.FromString(content)
            except DecodeError:
                raise _damaged(source, offset) from None
            kept = [
                self._add(prefix + str(each.tag), event.step, each) for each in event.summary.value
            ]
            if any(kept) and len(content) <= _LARGEST_CHECKED and _checksum(content) != expected:
                raise _damaged(source, offset)
            file_limits.check_names(source.name, len(self.series))

    def _add(self, name: str, step: int, value: Summary.Value) -> bool:
        if self.series.get(name, True) is None or (number := _scalar(value)) is None:
            return False
        if name not in self.series:
            needed = not self.series or columns.might_be_chosen(name, self._wanted)
            self.series[name] = (array("q"), array("d")) if needed else None
        if kept := self.series[name]:
            kept[0].append(step)
            kept[1].append(number)
        return kept is not None


def from_runs(name: str, runs: Mapping[str, Sequence[Source]], request: LogRequest) -> Log:
    """``runs`` has each run's files, oldest first. With several, a tag is named "run - tag"."""
    scalars = _Scalars(request.column)
    for run, sources in runs.items():
        for source in sources:
            scalars.read(source, f"{run} - " if len(runs) > 1 else "")
    if not (tags := list(scalars.series)):
        raise InputError(f"{name} holds no scalars; is it the right run?")
    tag = tags[columns.pick(name, tags, request.column, "tag")]
    if (kept := scalars.series[tag]) is None:
        raise InputError(f"{name} has named tags; give column as {tag!r}")
    steps, values = np.frombuffer(kept[0], np.int64), np.frombuffer(kept[1])
    warnings = scalars.warnings + trackers.lone_name_warnings(tags, request.column)
    return Log(values, places(name, "step", steps), name, tag, steps, warnings=warnings)
