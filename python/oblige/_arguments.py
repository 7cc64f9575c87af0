"""Puts keyword arguments into the form that the native part takes. The library judges them."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._errors import UsageError
from ._tables import lone_nodes, tables
from ._values import may_have_lost_digits, plain, spelled

if TYPE_CHECKING:
    from ._native import _Keywords

# The keywords whose values are tables. Those of all others become text.
_TABLES = frozenset({"graph", "vertices", "sources", "own", "stop", "cases_file", "only"})
# The keywords whose values can be paths, in which `~` is the home folder, as in a shell.
_PATHS = frozenset({"key", "party", "out", "report", "evidence", "state"})


def keywords(given: Mapping[str, Any]) -> _Keywords:
    """Give each keyword's values, with the party that each is for. `None` is as if left out."""
    converted: _Keywords = {}
    for keyword, value in given.items():
        for party, own in _by_party(value):
            # A party without edges is a mistake, and must not be left out in silence.
            if own is None and keyword != "graph":
                continue
            label = "edges" if keyword == "graph" else keyword
            label += "" if party is None else f" of {party!r}"
            entries = converted.setdefault(keyword, [])
            if keyword not in _TABLES:
                entries += [(party, text) for text in _texts(keyword, own)]
                continue
            entries += [(party, t) for t in tables(label, own, of_edges=keyword == "graph")]
            if keyword == "graph" and (lone := lone_nodes(label, own)):
                converted.setdefault("vertices", []).extend((party, table) for table in lone)
    return converted


def _by_party(value: Any) -> list[tuple[str | None, Any]]:
    if isinstance(value, Mapping):
        return [(str(party), own) for party, own in value.items()]
    return [(None, value)]


def _texts(keyword: str, value: Any) -> list[str]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return [_text(keyword, one) for one in (value if is_several else [value])]


def _text(keyword: str, given: Any) -> str:
    if keyword in _PATHS and isinstance(given, str | os.PathLike):
        return os.path.expanduser(os.fsdecode(given))
    if isinstance(given, dt.timedelta):
        # For `within`, a bare number would be steps.
        return spelled(given.total_seconds()) + ("s" if keyword == "within" else "")
    if isinstance(given, dt.timezone):
        # Python writes an offset as UTC+02:00.
        return str(dt.timezone(given.utcoffset(None))).removeprefix("UTC") or "UTC"
    if isinstance(given, dt.tzinfo):
        return str(given)
    value = plain(given)
    if keyword == "source" and may_have_lost_digits(value):
        raise UsageError(f"source={value} may have lost digits; give it as an integer or as text")
    if not isinstance(value, str | int | float):
        raise UsageError(f"{keyword}= cannot be {given!r:.80}; give text or a number")
    return spelled(value)
