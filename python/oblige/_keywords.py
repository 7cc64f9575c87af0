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


class QuestionKeywords(TypedDict, total=False):
    """Sources and reports, and how tables are laid out."""

    source: str | int | Iterable[str | int] | None
    sources: Tables | None
    source_weight: Column
    source_time: Column
    source_case: Column
    cases_file: Tables | None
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
    threads: int | None


class BooksKeywords(QuestionKeywords, total=False):
    """All that a party brings."""

    vertices: Tables | None
    source_column: Column
    stop: Tables | None
    own: Tables | None
    own_column: Column


class OutputKeywords(TypedDict, total=False):
    """How results are written."""

    out: Path | None
    format: Literal["csv", "parquet", "jsonl", "xlsx"]
    sort: str
    only: Table | None


class PartyKeywords(BooksKeywords, OutputKeywords, total=False):
    """What a party brings, and what is done with its results."""

    report: Path | None


class ServerKeywords(TypedDict, total=False):
    """How a party reaches a job's server."""

    config: Path | None
    key: Path
    server: str
    wait: Duration
    state: Path | None


class RunKeywords(JobKeywords, PartyKeywords, total=False):
    """Those of `oblige run`."""

    party: str | int


class JoinKeywords(PartyKeywords, ServerKeywords, total=False):
    """Those of `oblige join`."""

    evidence: Path | None
    restart: bool
    replace: bool


class AskKeywords(QuestionKeywords, ServerKeywords, total=False):
    """Those of `oblige ask`."""


class CollectKeywords(OutputKeywords, ServerKeywords, total=False):
    """Those of `oblige collect`."""

    threads: int | None


class VerifyKeywords(BooksKeywords, total=False):
    """Those of `oblige verify`."""

    config: Path | None
    state: Path | None
    out: Path | None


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
