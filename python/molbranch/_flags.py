"""Turns Python's values into the text of flags, which the library then parses."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from difflib import get_close_matches
from typing import Any

from . import _native
from ._inputs import is_mol, table_file, to_smarts, to_smiles


@contextmanager
def flags(command: str, options: Mapping[str, Any]) -> Iterator[str]:
    """The options as JSON. Any file made for them lasts as long as the context."""
    _check_names(command, options)
    given = {name: value for name, value in options.items() if value is not None}
    with ExitStack() as files:
        if "known_from" in given:
            given["known_from"] = files.enter_context(table_file(given["known_from"]))
        written = {name: _WRITERS.get(name, _plain)(it) for name, it in given.items()}
        yield json.dumps(written)


def _check_names(command: str, names: Iterable[str]) -> None:
    known = set(_native.keywords(command)) - {"json"}
    for name in sorted(set(names) - known):
        hints = "".join(
            f"; did you mean {n!r}?" for n in get_close_matches(name, known, 1)
        )
        raise TypeError(f"unexpected keyword argument {name!r}{hints}")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's and pandas' arrays and scalars
        value = value.tolist()
    if isinstance(value, bool | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_mol(value):
        return to_smiles(value)
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    # As a float, a count such as 1e6 would be refused.
    is_whole = isinstance(value, float) and value.is_integer()
    return str(int(value) if is_whole else value)


def _range(value: Any) -> Any:
    if isinstance(value, range):
        if value.step != 1 or not value:
            raise ValueError(f"{value} is empty or has gaps")
        return f"{value[0]}..{value[-1]}"
    if isinstance(value, tuple | list):
        if len(value) != 2:
            raise ValueError(f"{value} is not a pair (least, most)")
        return "..".join("" if end is None else _plain(end) for end in value)
    return _plain(value)


def _counts(value: Any) -> Any:
    if isinstance(value, Mapping):
        return [f"{what}={_range(how_many)}" for what, how_many in value.items()]
    return _plain(value)


def _conditions(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return _plain(value)
    conditions = []
    for name, ends in value.items():
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise ValueError(
                f"where: {name!r} needs a pair (least, most), not {ends!r}"
            )
        for sign, end, no_limit in zip("><", ends, (-math.inf, math.inf), strict=True):
            if end is not None and end != no_limit:
                conditions.append(f"{name}{sign}={_plain(end)}")
    return conditions


def _patterns(value: Any) -> Any:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return [_plain(to_smarts(pattern)) for pattern in (value if several else [value])]


def _part(value: Any) -> Any:
    return "/".join(_plain(value)) if isinstance(value, tuple | list) else value


_WRITERS: dict[str, Callable[[Any], Any]] = {
    "atoms": _range,
    "rings": _range,
    "count": _counts,
    "where": _conditions,
    "require": _patterns,
    "forbid": _patterns,
    "part": _part,
    "head": lambda widths: _plain(widths) or "0",
}
