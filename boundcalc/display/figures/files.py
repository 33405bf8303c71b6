"""Writing a picture or its numbers. A file is replaced whole or not at all."""

from __future__ import annotations

import csv
import io
import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from boundcalc.base.errors import InputError
from boundcalc.base.typedefs import Axes

FORMATS = ("png", "svg", "pdf", "csv")
_DPI, _PRINT_DPI = 160, 300


def destination(name: str, *inputs: str | None) -> Path:
    """A path that can be written, and that is none of the input files. Call before the work."""
    path = Path(name).expanduser()
    if path.suffix.lower()[1:] not in FORMATS:
        raise InputError(f"cannot tell a format from {name!r}; end it in .{', .'.join(FORMATS)}")
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder; give a file name")
        if not path.resolve().parent.is_dir():
            raise InputError(
                f"the folder {path.parent} does not exist; create it, or write elsewhere"
            )
        if path.exists() and any(
            each and Path(each).exists() and path.samefile(each) for each in inputs
        ):
            raise InputError(f"{name} is also an input, and would be lost; write elsewhere")
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}") from None
    if not os.access(path.resolve().parent, os.W_OK) or (
        path.exists() and not os.access(path, os.W_OK)
    ):
        raise InputError(f"there is no permission to write {name}; write elsewhere")
    return path


def _csv(table: Mapping[str, Iterable[object]]) -> bytes:
    def cell(value: object) -> object:
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            return int(value)
        return "" if value is None or value != value else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table)
    columns = (each.tolist() if hasattr(each, "tolist") else each for each in table.values())
    writer.writerows(zip(*(map(cell, each) for each in columns), strict=True))
    return text.getvalue().encode()


def save(
    path: Path, draw: Callable[[], Axes], table: Callable[[], Mapping[str, Iterable[object]]]
) -> None:
    """``draw`` gives axes and ``table`` gives columns; the extension decides which is called."""
    form, target = path.suffix.lower()[1:], path.resolve()
    if form == "csv":
        content = _csv(table())
    else:
        from boundcalc.display.figures.canvas import root_figure

        buffer = io.BytesIO()
        figure = root_figure(draw())
        on_screen = form == "png" and figure.get_figwidth() > 5
        figure.savefig(buffer, format=form, dpi=_DPI if on_screen else _PRINT_DPI)
        content = buffer.getvalue()
    draft = target.with_name(f".boundcalc-{os.urandom(4).hex()}")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
