"""Turns what users give as a table into what the library reads. No library is imported for it."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ._errors import InputError, UsageError
from ._native import Table
from ._values import column


def tables(label: str, given: Any, *, of_edges: bool) -> list[Table]:
    """Give the tables in `given`, which is one or a list of them. Messages call it `label`."""
    if isinstance(given, str | os.PathLike):
        return [Table.of_path(os.path.expanduser(given))]
    if _is(given, "networkx", "Graph"):
        return [_graph_edges(label, given) if of_edges else _graph_nodes(label, given)]
    if _is(given, "pandas", "DataFrame"):
        return [_pandas(label, given)]
    if _is(given, "pandas", "MultiIndex"):
        return [_pandas(label, given.to_frame(index=False))]
    if _is(given, "pandas", "Series") or _is(given, "pandas", "Index"):
        return [_pandas(label, given.to_frame().reset_index(drop=True))]
    if _is(given, "polars", "LazyFrame"):
        given = given.collect()
    if _is(given, "polars", "Series"):
        given = given.to_frame()
    if _is(given, "polars", "DataFrame"):
        # Polars exports a column without a type in a form that Arrow's importer refuses.
        given = given.cast({sys.modules["polars"].Null: sys.modules["polars"].String})
    if _is(given, "pyarrow", "Array"):
        given = sys.modules["pyarrow"].chunked_array([given])
    if hasattr(given, "__arrow_c_stream__"):
        return [Table.of_stream(label, given.__arrow_c_stream__())]
    if _is(given, "numpy", "ndarray") and given.ndim in (1, 2):
        names = given.dtype.names
        if names or given.ndim == 2:
            parts = [given[name] for name in names] if names else given.T
            return [_of_columns(label, names or _numbers(len(parts)), map(_array_values, parts))]
        given = _array_values(given)
    # These can be iterated too, but not by rows.
    is_other = isinstance(given, Mapping | bytes | io.IOBase) or hasattr(given, "toarray")
    if is_other or not isinstance(given, Iterable):
        raise UsageError(
            f"{label} is of type {type(given).__name__}; give a data frame, a path, "
            f"{'a list of tuples' if of_edges else 'a list of IDs'} or a NetworkX graph"
        )
    rows = list(given)
    # An edge is never one string, so among edges a string is a path. In a list it is an ID.
    if rows and all(_is_table(row) or (of_edges and isinstance(row, str)) for row in rows):
        numbered = ((f"{label}, part {at}", part) for at, part in enumerate(rows, 1))
        return [table for name, part in numbered for table in tables(name, part, of_edges=of_edges)]
    return [_of_rows(label, rows, of_edges=of_edges)]


def lone_nodes(label: str, given: Any) -> list[Table]:
    """Give the nodes without edges of the NetworkX graphs in `given`, which are vertices too."""
    parts = given if isinstance(given, list | tuple) and given and _is_table(given[0]) else [given]
    graphs = [part for part in parts if _is(part, "networkx", "Graph")]
    lone = [node for graph in graphs for node, degree in graph.degree if degree == 0]
    return [_of_columns(label, ["vertex"], [lone])] if lone else []


def _is(value: Any, module: str, name: str) -> bool:
    """Whether `value` is of a library's class. If it is, that library has been imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _is_table(value: Any) -> bool:
    return (
        isinstance(value, os.PathLike)
        or hasattr(value, "__arrow_c_stream__")
        or _is(value, "networkx", "Graph")
        or _is(value, "polars", "LazyFrame")
    )


def _numbers(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def _array_values(array: Any) -> list[Any]:
    """`tolist` would make integers of times, and hide how few digits a short float has."""
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        return list(array.to_numpy() if hasattr(array, "to_numpy") else array)
    return list(array) if array.dtype.kind == "M" else list(array.tolist())


def _of_columns(
    label: str, names: Iterable[Any], columns: Iterable[Sequence[Any]], *, symmetric: bool = False
) -> Table:
    named = zip(names, columns, strict=True)
    try:
        typed = [column(label, str(name), part) for name, part in named]
        return Table.of_columns(label, typed, symmetric)
    except UnicodeEncodeError as error:
        raise InputError(f"{label}: {error.object!r} is not Unicode text; correct it") from None


def _of_rows(label: str, rows: list[Any], *, of_edges: bool) -> Table:
    """Rows are tuples, lists or dicts, or else single IDs."""
    if not rows:
        names = _numbers(3 if of_edges else 1)
        return _of_columns(label, names, [[] for _ in names])
    if all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return _of_columns(label, keys, ([row.get(key) for row in rows] for key in keys))
    if not of_edges and not any(isinstance(row, tuple | list) for row in rows):
        return _of_columns(label, ["vertex"], [rows])
    width = len(rows[0]) if isinstance(rows[0], tuple | list) else None
    for number, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list) or len(row) != width:
            raise InputError(f"{label}, row {number} is {row!r:.80}; give tuples of one length")
    columns = [[row[at] for row in rows] for at in range(width or 0)]
    names = list(getattr(rows[0], "_fields", None) or _numbers(len(columns)))
    # NetworkX gives an edge's or a node's attributes as a dict at its end.
    if columns and all(isinstance(last, Mapping) for last in columns[-1]):
        attributes = columns.pop()
        keys = list(dict.fromkeys(key for row in attributes for key in row))
        names = [*names[:-1], *keys]
        columns += [[row.get(key) for row in attributes] for key in keys]
    return _of_columns(label, names, columns)


def _graph_edges(label: str, graph: Any) -> Table:
    """An undirected graph gives each edge both ways, as it does to NetworkX's own algorithms."""
    edges = list(graph.edges(data=True))
    return _with_attributes(label, ["from", "to"], edges, symmetric=not graph.is_directed())


def _graph_nodes(label: str, graph: Any) -> Table:
    return _with_attributes(label, ["vertex"], list(graph.nodes(data=True)))


def _with_attributes(
    label: str, ids: list[str], rows: list[Any], *, symmetric: bool = False
) -> Table:
    keys = list(dict.fromkeys(key for row in rows for key in row[-1]))
    columns = [[row[at] for row in rows] for at in range(len(ids))]
    # To NetworkX, an edge without a weight weighs 1.
    columns += [[row[-1].get(key, 1 if key == "weight" else None) for row in rows] for key in keys]
    return _of_columns(label, [*ids, *keys], columns, symmetric=symmetric)


def _pandas(label: str, frame: Any) -> Table:
    try:
        capsule = frame.__arrow_c_stream__()
    except (AttributeError, ImportError, NotImplementedError, OverflowError, TypeError, ValueError):
        # pyarrow is not installed, or refuses a column, such as one of both text and numbers.
        return _pandas_by_values(label, frame)
    return Table.of_stream(label, capsule)


def _pandas_by_values(label: str, frame: Any) -> Table:
    """Name and place the index as the reader knows it from pyarrow."""
    index, named = frame.index, []
    if index.name is not None or not _is(index, "pandas", "RangeIndex"):
        for level, name in enumerate(index.names):
            name = f"__index_level_{level}__" if name is None or name in frame.columns else name
            named.append((name, index.get_level_values(level)))
    named += frame.items()
    columns = (_array_values(part) for _, part in named)
    return _of_columns(label, (name for name, _ in named), columns)
