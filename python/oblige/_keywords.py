"""The keywords of each call, for type checkers and editors. Each is a flag of the command line."""

import datetime as dt
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

from ._options import JobKeywords

Path: TypeAlias = str | PathLike[str]


class ArrowStream(Protocol):
    """A data frame, a series or a query's result, of any library."""

    def __arrow_c_stream__(self) -> object: ...


# An iterable is a list of rows, of IDs or of tables, an array, or a NetworkX graph.
Table: TypeAlias = Path | ArrowStream | Iterable[Any]
# A dict gives each party its own.
Tables: TypeAlias = Table | Mapping[str, Table]
# A name, or a number from 1.
Column: TypeAlias = str | int | Mapping[str, str | int]
Text: TypeAlias = str | Mapping[str, str]
Words: TypeAlias = str | Iterable[str]
# Text such as "10m", or seconds.
Duration: TypeAlias = str | float | dt.timedelta


class PartyKeywords(TypedDict, total=False):
    """What a party brings, and what is done with its results."""

    vertices: Tables | None
    source: str | int | Iterable[str | int] | None
    sources: Tables | None
    source_column: Column
    source_weight: Column
    source_time: Column
    source_case: Column
    stop: Tables | None
    cases_file: Tables | None
    own: Tables | None
    own_column: Column
    from_: Column
    to: Column
    weight: Column
    time: Column
    time_format: Text
    zone: Column | dt.tzinfo | Mapping[str, dt.tzinfo]
    side: Column
    payment_id: Column
    balance: Column
    keep: Words | Mapping[str, Words]
    ignore: Column | Iterable[str | int] | Mapping[str, Words]
    id_column: Column
    header: bool
    list_header: bool
    skip: int | Mapping[str, int]
    delimiter: Text
    decimal: Text
    encoding: Text
    sheet: Column | Iterable[str | int]
    list_sheet: Column | Iterable[str | int]
    out: Path | None
    format: Literal["csv", "parquet", "jsonl", "xlsx"]
    sort: str
    only: Table | None
    report: Path | None
    threads: int | None


class RunKeywords(JobKeywords, PartyKeywords, total=False):
    """Those of `oblige run`."""

    party: str | int


class JoinKeywords(PartyKeywords, total=False):
    """Those of `oblige join`."""

    key: Path
    server: str
    wait: Duration
    evidence: Path | None
    restart: bool
    state: Path | None


class InitKeywords(JobKeywords, total=False):
    """Those of `oblige job init` that may be left out."""

    deadline: Duration
    max_vertices: int
    max_slots: int
    server_memory: str | int
    measurement: Words | Mapping[str, Words]
    processor: Words
    min_tcb: Words | Mapping[str, int]
    mitigations: Words | Mapping[str, str]
    allow: Words
    machine: Words


class RenewKeywords(InitKeywords, total=False):
    """Those of `oblige job renew`."""

    name: str
    algorithms: Words
    party: Path | Iterable[Path]
    without: Words
    platform: Literal["simulated", "sev-snp", "tdx", "sgx"]
