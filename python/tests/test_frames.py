"""Each kind of table gives the command line's results, and IDs come back as they went in."""

import datetime as dt
import random
import sys
import uuid
from collections import namedtuple
from decimal import Decimal
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import by_vertex, command, rows_of

import oblige

Payment = namedtuple("Payment", "amount payee payer")


def payments(seed, spell):
    draw = random.Random(seed)
    ends = [[spell(draw.randrange(60)) for _ in range(150)] for _ in range(2)]
    # The ends are not the first columns, nor in their usual order.
    return {
        "amount": [draw.randint(1, 99) / 4 for _ in ends[0]],
        "payee": ends[0],
        "payer": ends[1],
    }


def rows(columns):
    return list(zip(columns["payer"], columns["payee"], columns["amount"], strict=True))


def in_duckdb(columns):
    return duckdb.from_arrow(pa.table(columns)).filter("amount > 0")


def in_chunks(columns):
    return pa.Table.from_batches(pa.table(columns).to_batches(max_chunksize=7))


KINDS = {
    "pandas": pd.DataFrame,
    "pandas, index": lambda c: pd.DataFrame(c).set_index("payer"),
    "pandas, two levels": lambda c: pd.DataFrame(c).set_index(["payee", "payer"]),
    "pandas, row labels": lambda c: pd.DataFrame(rows(c), index=[f"r{n}" for n in range(150)]),
    "pandas, categories": lambda c: pd.DataFrame(c).astype(
        {"payer": "category", "payee": "category"}
    ),
    "pandas, nullable": lambda c: pd.DataFrame(c).convert_dtypes(),
    "pandas, a mixed column": lambda c: pd.DataFrame({**c, "note": [1, "a", [2]] * 50}),
    "polars": pl.DataFrame,
    "polars, lazy": pl.LazyFrame,
    "polars, a null column": lambda c: pl.DataFrame(c).with_columns(note=None),
    "pyarrow": pa.table,
    "pyarrow, chunks": in_chunks,
    "pyarrow, a reader": lambda c: in_chunks(c).to_reader(),
    "duckdb": in_duckdb,
    "tuples": rows,
    "a generator": lambda c: (row for row in rows(c)),
    "named tuples": lambda c: [Payment(*row) for row in zip(*c.values(), strict=True)],
    "dicts": lambda c: pa.table(c).to_pylist(),
    "two frames": lambda c: [pl.DataFrame(c)[:70], pd.DataFrame(c)[70:]],
    "networkx": lambda c: nx.MultiDiGraph([(a, b, {"weight": w}) for a, b, w in rows(c)]),
}


@pytest.fixture(
    scope="module", params=[lambda n: 2**62 + n, lambda n: f"é {n:03}"], ids=["int", "text"]
)
def expected(request, tmp_path_factory):
    banks = {"north": payments(1, request.param), "south": payments(2, request.param)}
    folder = tmp_path_factory.mktemp("banks")
    for name, columns in banks.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    source = banks["north"]["payer"][0]
    (folder / "sources").write_text(f"vertex,note\n{source},a\n", encoding="utf-8")
    files = f"{folder}/north.csv {folder}/south.csv --sources {folder}/sources"
    return banks, source, rows_of(command(f"run pagerank,bfs,sssp --weighted {files}"))


@pytest.mark.parametrize("kind", KINDS)
def test_tables_give_the_command_lines_results(kind, expected):
    banks, source, printed = expected
    tables = {name: KINDS[kind](columns) for name, columns in banks.items()}
    outcome = oblige.run(["pagerank", "bfs", "sssp"], tables, sources=[source], weighted=True)
    assert list(outcome) == ["north", "south"]
    for name, results in outcome.items():
        own = [row for row in printed if row["party"] == name]
        for column in ["pagerank", "hops", "distance"]:
            want = {type(source)(r["vertex"]): float(r[column]) if r[column] else None for r in own}
            assert by_vertex(results, column) == want


def test_pagerank_is_that_of_networkx():
    graph = nx.karate_club_graph()
    graph.add_node(99)
    graph.add_edge(3, 3, weight=2)
    graph.add_edge(3, 50)
    for options in [{}, {"undirected": True, "repeats": "add"}]:
        (results,) = oblige.run(
            "pagerank", graph, normalize=True, weighted=True, **options
        ).values()
        want = nx.pagerank(graph, tol=1e-12, max_iter=1000)
        assert by_vertex(results, "pagerank") == pytest.approx(want, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        (pa.int8(), [-128, 0, 127]),
        (pa.int32(), [1, 2, 3]),
        (pa.uint16(), [1, 2, 65535]),
        (pa.int64(), [-(2**63), 2**53 + 1, 2**63 - 1]),
        (pa.uint64(), [0, 2**64 - 2, 2**64 - 1]),
        (pa.float64(), [1.0, 2.0, 2.0**53 - 1]),
        (pa.string(), ["007", "7", "NA"]),
        (pa.large_string(), ["1", "2", "3"]),
        (pa.string_view(), ["a", "b", "longer than twelve bytes"]),
        (pa.decimal128(30, 0), [Decimal(10**29 + n) for n in range(3)]),
        (pa.decimal128(9, 2), [Decimal(n) for n in ["1.00", "-2.25", "0.01"]]),
        (pa.date32(), [dt.date(2026, 3, day) for day in (1, 2, 3)]),
        (pa.large_binary(), [b"\x00\x01", b"ab", b"\xff\xfe"]),
        (pa.uuid(), [uuid.UUID(int=n) for n in range(3)]),
        (pa.dictionary(pa.int32(), pa.string()), ["a", "b", "c"]),
    ],
    ids=lambda value: str(value) if isinstance(value, pa.DataType) else "",
)
@pytest.mark.filterwarnings("ignore::oblige.ObligeWarning")
def test_ids_keep_their_type(kind, ids):
    column = pa.array(ids, kind)
    results = oblige.run("wcc", {"a": pa.table({"from": column[:2], "to": column[1:]})})["a"]
    vertices = pa.table(results)["vertex"]
    assert (vertices.type, vertices.to_pylist(), results.to_dict()["vertex"]) == (kind, ids, ids)


def test_ids_that_do_not_fit_get_a_wider_type():
    edges = pa.table({"from": pa.array([1], pa.int8()), "to": pa.array([2**40])})
    assert oblige.run("wcc", {"a": edges})["a"].to_dict()["vertex"] == [1, 2**40]
    more = oblige.run("wcc", {"a": edges}, vertices=["01"])["a"]
    assert more.to_dict()["vertex"] == ["1", str(2**40), "01"]
    huge = oblige.run("wcc", {"a": [(2**70, 2**70 + 1)]})["a"]
    assert huge.to_dict()["vertex"] == [str(2**70), str(2**70 + 1)]


def test_each_party_has_its_own_type():
    pq.write_table(pa.table({"from": [2], "to": [3]}), "b.parquet")
    Path("c.csv").write_text("from,to\n3,4\n")
    outcome = oblige.run("bfs", {"a": [("1", "2")], "b": "b.parquet", "c": Path("c.csv")}, source=1)
    hops = [by_vertex(results, "hops") for results in outcome.values()]
    assert hops == [{"1": 0, "2": 1}, {2: 1, 3: 2}, {"3": 2, "4": 3}]


@pytest.mark.parametrize("has_pyarrow", [True, False])
@pytest.mark.parametrize("dtype", ["int32", "Int64", "uint64", "category", "string", "object"])
def test_results_merge_into_a_pandas_frame(dtype, has_pyarrow, monkeypatch):
    frame = pd.DataFrame({"from": [1, 2, 4], "to": [2, 3, 1]}).astype(dtype)
    with monkeypatch.context() as patch:
        if not has_pyarrow:
            patch.setitem(sys.modules, "pyarrow", None)
        results = oblige.run("bfs", {"a": frame}, sources=frame["from"][:1])["a"].to_pandas()
    merged = frame.merge(results, left_on="from", right_on="vertex")
    assert merged["hops"].tolist() == [0, 1, pd.NA]


@pytest.mark.parametrize("dtype", [pl.UInt32, pl.String, pl.Categorical, pl.Enum(list("4321"))])
def test_results_join_a_polars_frame(dtype):
    frame = pl.DataFrame({"from": ["1", "2", "4"], "to": ["2", "3", "1"]}).cast(dtype)
    results = oblige.run("bfs", {"a": frame}, sources=frame["from"][:1])["a"].to_polars()
    joined = frame.join(results, left_on="from", right_on="vertex", maintain_order="left")
    assert joined["hops"].to_list() == [0, 1, None]


def test_duckdb_reads_results():
    ranks = oblige.run("bfs", {"a": [(1, 2), (2, 3)]}, source=1)["a"]  # noqa: F841
    assert duckdb.sql("select vertex from ranks where hops = 2").fetchall() == [(3,)]


@pytest.mark.parametrize(
    "sources",
    [
        [2],
        {2},
        range(2, 3),
        ["2"],
        [np.int64(2)],
        [(2,)],
        np.array([2]),
        pd.Series([2], index=[7]),
        pd.Index([2]),
        pd.DataFrame({"note": ["x"], "account": [2]}),
        pl.Series([2]),
        pa.array([2]),
        pa.chunked_array([[2], []], pa.int64()),
        nx.empty_graph([2]),
    ],
    ids=lambda sources: type(sources).__name__,
)
def test_lists_of_ids(sources):
    results = oblige.run("bfs", {"a": np.array([[1, 2], [2, 3]])}, sources=sources)["a"]
    assert by_vertex(results, "hops") == {1: None, 2: 0, 3: 1}


@pytest.mark.parametrize("sources", [[], pd.Series([]), pl.Series([]), pa.array([])], ids=type)
def test_an_empty_list_is_only_a_warning(sources):
    with pytest.warns(oblige.ObligeWarning):
        results = oblige.run("bfs", {"a": [(1, 2)]}, sources=sources)["a"]
    assert by_vertex(results, "hops") == {1: None, 2: None}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, None]}),
        pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, None]}, dtype="Int64"),
        pd.DataFrame({"from": list("abc"), "to": ["b", "c", None]}, dtype="category"),
        pd.DataFrame({"from": [1, 2, 3], "to": [2, "c", pd.NA]}),
        pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 2.0**53]}),
        pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 2**24]}, dtype="float32"),
        pl.DataFrame({"from": list("abc"), "to": ["b", "c", None]}),
        pa.table(
            {
                "from": pa.chunked_array([[1, 2], [3]]),
                "to": pa.chunked_array([[2, 3], [None]], "int64"),
            }
        ),
        np.array([[1, 2], [2, 3], [3, 2**24]], "float32"),
        [(1, 2), (2, 3), (3, None)],
        [(1, 2), (2, 3), (3, float("nan"))],
        [(1, 2), (2, 3), (3, 1e17)],
        [(1, 2), (2, "c"), (3, 1e17)],
        [(1, 2), (2, 3), (3,)],
    ],
)
def test_a_null_or_rounded_id_names_its_row(table):
    with pytest.raises(oblige.InputError, match=r"^edges of 'north'.* row 3\b"):
        oblige.run("wcc", {"north": table})


def test_a_stream_that_fails_loses_no_rows_in_silence():
    def batches():
        yield pa.record_batch({"from": [1], "to": [2]})
        raise OSError("the database went away")

    schema = pa.schema({"from": pa.int64(), "to": pa.int64()})
    with pytest.raises(oblige.InputError, match="the database went away"):
        oblige.run("wcc", {"a": pa.RecordBatchReader.from_batches(schema, batches())})


def test_a_column_names_the_parties():
    frame = pl.DataFrame({"bank": ["n", "s"], "a": [1, 2], "b": [2, 3]})
    outcome = oblige.run("bfs", frame, party="bank", from_="a", to=3, source=1)
    assert by_vertex(outcome["s"], "hops") == {2: 1, 3: 2}


def test_the_labels_of_a_filtered_frame_are_no_end():
    frame = pd.DataFrame({"key": ["a", "b"], "value": ["b", "c"]}, index=[7, 3])
    assert oblige.run("wcc", {"north": frame})["north"].to_dict()["vertex"] == ["a", "b", "c"]
