"""The keywords of a job's options. `tests/jobs/keywords.rs` writes this file."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict


class StepKeywords(TypedDict, total=False):
    """The options of algorithms."""

    iterations: int | Literal["auto"]
    max_iterations: int
    damping: float
    normalize: bool
    weighted: bool
    direction: Literal["forwards", "backwards", "both"]
    hops: int | Literal["none"] | None
    cases: bool
    blend: float
    count_sources: bool
    max_degree: int | Literal["none"] | None
    pad_pairs: int | Literal["none"] | None
    max_pairs: int
    paid_from: Literal["last-in", "first-in", "pro-rata"]
    least_amount: float
    within: int | str | dt.timedelta | None
    references: Literal["shared", "none"]
    most_cases: int
    most_traced: int
    most_rows: int
    keep_share: float
    least_chain: int
    least_parallel: int
    release: str
    also: str | Iterable[str]
    most_hits: int | Literal["none"] | None
    least_sources: int | Literal["none"] | None


class JobKeywords(StepKeywords, total=False):
    """The options that all parties agree on."""

    undirected: bool
    repeats: Literal["merge", "add"]
    ids: Literal["text", "casefold", "alphanumeric"]
    results: Literal["all", "own"]
    edges: Literal["all", "confirmed"]
    pad_vertices: int | Mapping[str, int] | None
    pad_edges: int | Mapping[str, int] | None
    quorum: int | Literal["none"] | None
    time_unit: Literal["auto", "step", "second", "day"]
    time_zone: str | dt.tzinfo | None
    since: int | str | dt.date | None
    until: int | str | dt.date | None
    least_weight: float
    currency: str | None
    rate: str | Mapping[str, float] | None
    om: str | int
    engine: Literal["auto", "grid", "stream", "route"]
