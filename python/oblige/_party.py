"""Rehearsing a job, checking a party's input, and taking part."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, overload

from . import _native
from ._arguments import keywords, with_graph
from ._errors import ObligeWarning, UsageError
from ._job import Job, Settings, Step, opened, steps
from ._observer import Observer
from ._results import Outcome, Results

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import JoinKeywords, Path, RunKeywords, Table, Tables


def run(
    algorithms: str | Step | Iterable[str | Step] | None = None,
    graphs: Tables | None = None,
    *,
    job: Job | Path | None = None,
    quiet: bool = False,
    **options: Unpack[RunKeywords],
) -> Outcome:
    """Rehearse a job with all parties and the server in this process, which sees everything.

    Args:
        algorithms: Names such as "pagerank" or "bfs", or `Step`s.
        graphs: A dict from each party's name to its edges: a data frame, anything else with Arrow's
            stream interface, a path, a list of tuples, a NetworkX graph, or a list of tables.
            Without a dict, a path is the party of its file's name, and a table in memory is the
            party "edges", unless the column `party` names each row's.
        job: A job or its file, in place of `algorithms` and the options that parties agree on.
        quiet: Show no progress bar.
        **options: The flags of `oblige run`, with underscores; `--from` is `from_`. A dict gives
            each party a value of its own, as in `sources={"north": watchlist}`.

    Returns:
        Each party's `Results`, by its name.
    """
    if graphs is None or (algorithms is None) == (job is None):
        raise UsageError("give algorithms and graphs, or else job= and graphs=")
    # A rehearsal has no server, so a warning about the job's server would mislead.
    plan = steps(algorithms or []) if job is None else opened(job, Observer(deaf=True))
    with Observer(quiet=quiet) as observer:
        return Outcome(_native.run(plan, keywords({"graph": graphs, **options}), observer))


@overload
def join(
    job: Job | Path | None = None,
    graph: Table | None = None,
    *,
    detach: Literal[False] = False,
    confirm: bool = False,
    quiet: bool = False,
    **options: Unpack[JoinKeywords],
) -> Results: ...


@overload
def join(
    job: Job | Path | None = None,
    graph: Table | None = None,
    *,
    detach: Literal[True],
    confirm: bool = False,
    quiet: bool = False,
    **options: Unpack[JoinKeywords],
) -> None: ...


def join(
    job: Job | Path | None = None,
    graph: Table | None = None,
    *,
    detach: bool = False,
    confirm: bool = False,
    quiet: bool = False,
    **options: Unpack[JoinKeywords],
) -> Results | None:
    """Take part in a job: verify its server, send it your graph, and wait for your results.

    Nothing is sent before the server has proved what it runs. After Ctrl-C or an error, the same
    call goes on where it stopped. In a standing job it replaces your earlier upload and returns
    `None`, as with `detach`.

    Args:
        job: The job, or its file.
        graph: Your table of edges, or a list of them, of any kind that `run` takes.
        detach: Return `None` once the server has your upload. `collect` gets the results
            later. The job must run on the engine "route".
        confirm: Tell the server at once that it may forget the results. Otherwise it keeps them
            until they are written to `out`, `Results.confirm` is called, or the job's deadline has
            passed, and you can join again to fetch them.
        quiet: Show no progress bar.
        **options: The flags of `oblige join`, with underscores. `key` and `server` are needed,
            unless the file `config` has them. That may name the job and the edges too.
    """
    given, settings = with_graph(graph, options), Settings.of(options.get("config"))
    results = None
    try:
        with Observer(quiet=quiet or settings.quiet) as observer:
            native = opened(settings.job if job is None else job, observer)
            if detach or settings.detach or native.is_standing():
                _native.detach(native, given, observer)
                return None
            finished = _native.join(native, given, observer)
            (results,) = Outcome(finished).values()
            if confirm:
                finished.confirm(observer)
            return results
    except ObligeWarning as warning:
        warning.results = results
        raise


@dataclass(frozen=True, repr=False)
class Check:
    """What a party would bring to a job. Its `repr` says so in a few lines."""

    vertices: int
    edges: int
    """The edges that were read, with repeats and loops."""
    sources: int
    own: int | None
    """The accounts that would be claimed, or `None` if the job does not ask for them."""
    distinct_edges: int
    """The distinct edges that would be sent, loops aside."""
    example_ids: list[str]
    """The first few IDs, in the form in which they are matched with other parties' IDs."""
    rows: int
    left_out: dict[str, int]
    """The rows that count for nothing, by their cause."""
    times: tuple[str, str] | None
    """The first and the last time of the rows that count, if the job reads times."""
    total: float | None
    """The sum of their amounts, if those were read, and are in one currency."""
    currency: str | None
    id_forms: dict[str, int]
    """The commonest forms of IDs, with `9` for a digit and `A` or `a` for a letter."""
    own_edges: int | None
    """The edges that have an own account at either end."""
    _text: str = field(compare=False)

    def __repr__(self) -> str:
        return self._text


def check(
    job: Job | Path | None = None,
    graph: Table | None = None,
    *,
    quiet: bool = False,
    **options: Unpack[JoinKeywords],
) -> Check:
    """Read your tables as `join` would, say how, and connect to nobody."""
    given, settings = with_graph(graph, options), Settings.of(options.get("config"))
    with Observer(quiet=quiet or settings.quiet) as observer:
        native = opened(settings.job if job is None else job, observer)
        found = _native.check(native, given, observer)
    found["_text"] = "\n".join([*observer.notes, found["_text"].rstrip()])
    return Check(**found)
