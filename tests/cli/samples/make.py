"""Writes the samples beside this script, each with the tool that its name starts with.

    pip install pandas polars duckdb pyarrow networkx openpyxl xlsxwriter
    python tests/cli/samples/make.py

It also runs sqlite3, zstd, and psql, which needs a server that the PG variables lead to.
"""

import bz2
import datetime
import gzip
import os
import shutil
import subprocess
import sys
import uuid
import zipfile
from decimal import Decimal
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from pyarrow import feather

# Each file in `edges` and `unweighted` holds this path, and each in `sources` lists 10 and 30.
ROWS = [(10, 20, 3.0), (20, 30, 4.5), (30, 40, 0.25)]
NAMES = ["source", "target", "weight"]
FRAME = pd.DataFrame(ROWS, columns=NAMES)
TABLE = pa.Table.from_pandas(FRAME).replace_schema_metadata()
POLARS = pl.DataFrame(ROWS, schema=NAMES, orient="row")
VALUES = "(VALUES (10, 20, 3.0), (20, 30, 4.5), (30, 40, 0.25))"
QUERY = f"SELECT * FROM {VALUES} AS t(source, target, weight)"
PAIRS = f"SELECT u, v FROM {VALUES} AS t(u, v, w)"


def capture(path: str, *command: str, given: bytes = b"") -> None:
    output = subprocess.run(command, input=given, check=True, capture_output=True)
    Path(path).write_bytes(output.stdout)


def copy(query: str, path: str, options: str = "") -> None:
    duckdb.sql(f"COPY ({query}) TO '{path}' {options}")


def with_ids(kind: pa.DataType) -> pa.Table:
    ids = [TABLE[name].cast(pa.string()).cast(kind) for name in NAMES[:2]]
    return pa.table([*ids, TABLE["weight"]], names=NAMES)


def typed() -> None:
    cast = "SELECT source::{0} AS source, target::{0} AS target, weight FROM ({1})"
    copy(cast.format("DECIMAL(38, 18)", QUERY), "edges/duckdb-decimal.parquet")
    copy(cast.format("DECIMAL(9, 2)", QUERY), "edges/duckdb-small-decimal.parquet")
    decimals = POLARS.cast(pl.Decimal(30, 10))
    decimals.write_parquet("edges/polars-decimal.parquet")
    decimals.write_ipc("edges/polars-decimal.arrow", compression="zstd")
    texts = POLARS.with_columns(pl.col("source", "target").cast(pl.String))
    texts.write_ipc_stream("edges/polars-text.arrows", compression="lz4")
    texts.cast({"source": pl.Categorical}).write_ipc("edges/polars-categories.arrow")
    FRAME.astype({"source": "category"}).to_feather("edges/pandas-categories.feather")
    wide = with_ids(pa.decimal256(70, 30))
    pq.write_table(wide, "edges/pyarrow-wide.parquet", store_schema=False)
    feather.write_feather(wide, "edges/pyarrow-wide.feather")
    pq.write_table(
        with_ids(pa.binary()),
        "edges/pyarrow-text-as-bytes.parquet",
        use_dictionary=False,
        column_encoding={"source": "DELTA_BYTE_ARRAY"},
        data_page_version="2.0",
        store_schema=False,
    )
    pq.write_table(
        TABLE,
        "edges/pyarrow-checksums.parquet",
        compression="none",
        write_page_checksum=True,
        store_schema=False,
    )
    members = [pa.StructArray.from_arrays(TABLE[name].chunks, ["id"]) for name in NAMES[:2]]
    nested = pa.table([*members, TABLE["weight"]], names=NAMES)
    feather.write_feather(nested, "edges/pyarrow-structs.feather")

    huge = POLARS.cast({"source": pl.Int128})
    huge.write_parquet("refused/polars-int128.parquet")
    huge.write_ipc("refused/polars-int128.arrow")

    addresses = [b"\xda\x4b\x92\x37" * 5, b"printable-by-chance!"]
    pl.DataFrame({"from": addresses[:1], "to": addresses[1:]}).write_ipc("ids/polars-binary.arrow")
    blobs = [f"unhex('{address.hex()}')" for address in addresses]
    copy(f"SELECT {blobs[0]} AS src, {blobs[1]} AS dst", "ids/duckdb-binary.parquet")
    key = uuid.UUID("123e4567-e89b-12d3-a456-426614174000")
    kinds = {
        "uuid": pa.array([key.bytes], pa.uuid()),
        "wide": pa.array([Decimal("9" * 60)], pa.decimal256(76, 10)),
        "unsigned": pa.array([2**64 - 1], pa.uint64()),
        "negative": pa.array([-7], pa.int8()),
        "single": pa.array([0.1], pa.float32()),
        "half": pa.array(np.array([12], np.float16)),
        "date": pa.array([datetime.date(2024, 2, 29)]),
        "time": pa.array([0], pa.timestamp("ms")),
    }
    pq.write_table(pa.table(kinds), "ids/pyarrow-kinds.parquet", store_schema=False)
    feather.write_feather(pa.table(kinds), "ids/pyarrow-kinds.feather")


def indexes() -> None:
    pairs = FRAME[NAMES[:2]].set_axis(["u", "v"], axis=1)
    unnamed = pd.DataFrame(ROWS)
    unnamed.to_csv("edges/pandas-default-names.csv")
    unnamed.to_parquet("edges/pandas-default-names.parquet")
    FRAME.set_index("source").to_parquet("edges/pandas-range-as-source.parquet")
    FRAME.set_index(NAMES[:2]).to_parquet("edges/pandas-two-levels.parquet")
    pairs.astype(str).set_index("u").to_parquet("unweighted/pandas-index-as-end.parquet")
    pairs.set_axis([7, 3, 9]).to_csv("unweighted/pandas-filtered.csv")
    pairs.set_axis([7, 3, 9]).to_feather("unweighted/pandas-filtered.feather")
    pairs.to_excel("unweighted/pandas-index.xlsx", engine="openpyxl")
    pl.from_pandas(pairs).with_row_index().write_csv("unweighted/polars-row-index.csv")
    pairs.to_csv("warned/pandas-index-no-header.tsv", sep="\t", header=False)
    numbered = pl.from_pandas(pairs).with_row_index(offset=1)
    numbered.write_csv("warned/polars-index-no-header.csv", include_header=False)

    pd.Series([10, 30]).to_csv("sources/pandas-series.csv")
    risks = pd.DataFrame({"risk": [0.5, 0.75], "customer": [10, 30]})
    risks.to_csv("sources/pandas-risk-first.csv")
    risks.set_index("customer").to_parquet("sources/pandas-named-index.parquet")
    risks[["risk"]].set_axis(["10", "30"]).to_parquet("sources/pandas-unnamed-index.parquet")
    risks[["risk"]].set_axis([10, 30]).to_csv("sources/pandas-unnamed-index.csv")
    listed = pl.DataFrame({"customer": [10, 30]}).with_row_index()
    listed.write_csv("sources/polars-row-index.csv")
    listed.write_parquet("sources/polars-row-index.parquet")


def folders() -> None:
    copy(QUERY, "edges/duckdb-by-source", "(FORMAT parquet, PARTITION_BY source)")
    copy(QUERY, "edges/duckdb-by-weight", "(FORMAT csv, PARTITION_BY weight)")
    ds.write_dataset(
        TABLE, "edges/pyarrow-parts", format="parquet", max_rows_per_file=2, max_rows_per_group=2
    )


def wrappers() -> None:
    for ending in ["zip", "bz2", "xz"]:
        FRAME.to_csv(f"edges/pandas.csv.{ending}", index=False)
    FRAME.to_json("edges/pandas.jsonl", orient="records", lines=True)
    FRAME.astype(float).to_json("edges/pandas-floats.jsonl.gz", orient="records", lines=True)
    POLARS.write_ndjson("edges/polars.ndjson")
    copy(QUERY, "edges/duckdb.json")
    FRAME.to_json("refused/pandas.json")
    text = FRAME.to_csv(index=False).encode()
    capture("edges/zstd-long.csv.zst", "zstd", "--long=31", given=text)
    halves = [text[:25], text[25:]]
    Path("edges/python-members.csv.bz2").write_bytes(b"".join(map(bz2.compress, halves)))
    padded = b"".join(gzip.compress(half, mtime=0) + bytes(99) for half in halves)
    Path("edges/python-padded.csv.gz").write_bytes(padded)
    with zipfile.ZipFile("edges/python-parquet.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.write("edges/duckdb-decimal.parquet", "export/payments.parquet")
        archive.writestr("__MACOSX/export/._payments.parquet", "resource fork")
    with zipfile.ZipFile("refused/python-two-tables.zip", "w") as archive:
        archive.writestr("january.csv", text)
        archive.writestr("february.csv", text)


def sql_clients() -> None:
    listed = "SELECT * FROM (VALUES (10), (30)) AS t(who)"
    capture("edges/psql.txt", "psql", "-X", "-c", QUERY)
    capture("edges/psql-unaligned.txt", "psql", "-XA", "-c", QUERY)
    capture("unweighted/psql-border.txt", "psql", "-X", "-P", "border=2", "-c", PAIRS)
    capture("unweighted/psql-no-border.txt", "psql", "-X", "-P", "border=0", "-c", PAIRS)
    capture("sources/psql.txt", "psql", "-X", "-c", listed)
    capture("refused/psql-expanded.txt", "psql", "-Xx", "-c", QUERY)
    pairs = f"SELECT column1 AS payer_ref, column2 AS other_ref FROM {VALUES}"
    for mode in ["table", "markdown", "column"]:
        capture(
            f"unweighted/sqlite-{mode}.txt", "sqlite3", f"-{mode}", "-header", ":memory:", pairs
        )
    Path("refused/duckdb-box.txt").write_text(str(duckdb.sql(QUERY)), encoding="utf-8")


def graphs() -> None:
    graph: nx.DiGraph[int] = nx.DiGraph()
    for start, end, weight in ROWS:
        graph.add_edge(start, end, kind="a, {b}", weight=np.float64(weight))
    nx.write_edgelist(graph, "edges/networkx.edgelist")
    nx.write_edgelist(graph, "edges/networkx-commas.edgelist", delimiter=",")
    Path("edges/networkx-tuples.txt").write_text("".join(f"{e}\n" for e in graph.edges(data=True)))
    Path("edges/duckdb-tuples.txt").write_text(str(duckdb.execute(QUERY).fetchall()))
    Path("unweighted/networkx-edges.txt").write_text(str(graph.edges))
    nx.write_adjlist(graph, "unweighted/networkx.adjlist")
    nx.write_adjlist(graph, "unweighted/networkx-commas.adjlist", delimiter=",")
    plain: nx.DiGraph[int] = nx.DiGraph(graph.edges)
    nx.write_multiline_adjlist(plain, "refused/networkx-multiline.adjlist")
    nx.write_gml(plain, "refused/networkx.gml")
    nx.write_pajek(plain, "refused/networkx.net")
    complete = nx.complete_graph("abcd", nx.DiGraph)
    complete.add_node("alone")
    nx.write_adjlist(complete, "ids/networkx-complete.adjlist")
    nx.write_edgelist(nx.grid_2d_graph(1, 2), "ids/networkx-grid.edgelist")


def workbooks() -> None:
    with pd.ExcelWriter("workbooks/pandas-months.xlsx", engine="xlsxwriter") as writer:
        FRAME[:1].to_excel(writer, sheet_name="Jan", index=False)
        FRAME[1:].to_excel(writer, sheet_name="Feb", index=False)
        pd.DataFrame().to_excel(writer, sheet_name="Empty")
        pd.DataFrame({"id": [10, 30]}).to_excel(writer, sheet_name="Watch", index=False)
    formulas = pd.DataFrame({"from": [10, "=B2"], "to": [20, 30]})
    formulas.to_excel("workbooks/pandas-formula.xlsx", engine="xlsxwriter", index=False)
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in [NAMES, (10, 20, 3), (20, 30, "=C2*1.5")]:
        sheet.append(row)
    hidden = book.create_sheet("Old")
    hidden.append(ROWS[2])
    hidden.sheet_state = "hidden"
    book.save("workbooks/openpyxl-formula.xlsx")


def large() -> None:
    def write(name: str, ids: pa.Array, times: int = 1, **options: object) -> None:
        table = pa.table({"from": ids, "to": ids})
        options = {
            "compression": "zstd",
            "write_statistics": False,
            "store_schema": False,
            **options,
        }
        with pq.ParquetWriter(f"large/pyarrow-{name}.parquet", table.schema, **options) as writer:
            for _ in range(times):
                writer.write_table(table, row_group_size=len(table))

    def repeated(text: str, count: int) -> pa.Array:
        return pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), [text])

    write("equal-rows", repeated("a", 1 << 24), times=4, max_rows_per_page=1 << 24)
    write("long-id", repeated("x" * 60_000, 20_000))
    write("huge-page", pa.array(["x" * (200 << 20)]), compression="brotli")
    huge = pa.table({"from": ["x" * (200 << 20)], "to": ["b"]})
    feather.write_feather(huge, "large/pyarrow-huge-batch.feather", compression="zstd")


def timed() -> None:
    """The path's payments are on 2, 3 and 4 April 2026: at 09:30, or as dates."""
    days = [datetime.date(2026, 4, day) for day in (2, 3, 4)]
    times = [datetime.datetime.combine(day, datetime.time(9, 30)) for day in days]

    def table(values: list[datetime.date] | list[datetime.datetime], kind: pa.DataType) -> pa.Table:
        return TABLE.append_column("booked_at", pa.array(values, kind))

    pq.write_table(table(times, pa.timestamp("us")), "timed/pyarrow-local.parquet")
    pq.write_table(table(times, pa.timestamp("ns", "UTC")), "timed/pyarrow-zoned.parquet")
    spark = table(times, pa.timestamp("ms"))
    pq.write_table(spark, "timed/pyarrow-int96.parquet", use_deprecated_int96_timestamps=True)
    pq.write_table(table(days, pa.date32()), "timed/pyarrow-dates.parquet")
    feather.write_feather(table(times, pa.timestamp("s", "UTC")), "timed/pyarrow-zoned.feather")
    FRAME.assign(time=times).to_excel("timed/pandas-local.xlsx", index=False)
    FRAME.assign(date=days).to_excel("timed/pandas-dates.xlsx", index=False)


def main() -> None:
    os.chdir(Path(__file__).parent)
    # NetworkX writes the command into its files.
    sys.argv = ["make.py"]
    for folder in "edges unweighted sources ids warned refused workbooks large timed".split():
        shutil.rmtree(folder, ignore_errors=True)
        Path(folder).mkdir()
    for write in [typed, indexes, folders, wrappers, sql_clients, graphs, workbooks, large, timed]:
        write()


if __name__ == "__main__":
    main()
