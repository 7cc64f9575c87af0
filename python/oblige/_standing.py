"""Asking a standing job for a run, collecting results, and checking receipts."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, overload

from . import _native
from ._arguments import keywords, with_graph
from ._errors import UsageError
from ._job import Job, Settings, opened
from ._observer import Observer
from ._results import Outcome, Results

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import AskKeywords, CollectKeywords, Path, Table, VerifyKeywords


def ask(
    job: Job | Path | None = None, *, quiet: bool = False, **options: Unpack[AskKeywords]
) -> int:
    """Ask a standing job for a run, and give its number once every party's results are ready.

    Args:
        job: The job, or its file, unless the file `config` names it.
        quiet: Show no progress bar.
        **options: The flags of `oblige ask`, with underscores: `cases_file` or `sources`, and
            `key` and `server` unless `config` has them.
    """
    given, settings = keywords(options), Settings.of(options.get("config"))
    with Observer(quiet=quiet or settings.quiet) as observer:
        return _native.ask(opened(settings.job if job is None else job, observer), given, observer)


@overload
def collect(
    job: Job | Path | None = None,
    *,
    follow: Literal[False] = False,
    quiet: bool = False,
    **options: Unpack[CollectKeywords],
) -> list[Results]: ...


@overload
def collect(
    job: Job | Path | None = None,
    *,
    follow: Literal[True],
    quiet: bool = False,
    **options: Unpack[CollectKeywords],
) -> Iterator[Results]: ...


def collect(
    job: Job | Path | None = None,
    *,
    follow: bool | None = None,
    quiet: bool = False,
    **options: Unpack[CollectKeywords],
) -> list[Results] | Iterator[Results]:
    """Save the results of each run that you have not saved yet in the folder `out`, and give them.

    The `provenance` of each has its `run`, `asked_by` and `upload_age_seconds`. No table is needed.

    Args:
        job: The job, or its file, unless the file `config` names it.
        follow: Give an iterator, which waits for each later run until the job is over.
        quiet: Show no progress bar.
        **options: The flags of `oblige collect`, with underscores.
    """
    settings = Settings.of(options.get("config"))
    follow, quiet = settings.follow if follow is None else follow, quiet or settings.quiet
    with Observer(quiet=quiet) as observer:
        native = opened(settings.job if job is None else job, observer)
        collector = _native.Collector.start(
            native, keywords({**options, "follow": follow}), observer
        )
    runs = _each_run(collector, quiet)
    return runs if follow else list(runs)


def _each_run(collector: _native.Collector, quiet: bool) -> Iterator[Results]:
    while True:
        with Observer(quiet=quiet) as observer:
            finished = collector.next(observer)
        if finished is None:
            return
        yield from Outcome(finished).values()


def verify(
    job: Job | Path,
    evidence: Path,
    graph: Table | None = None,
    *,
    party: str | None = None,
    quiet: bool = False,
    **options: Unpack[VerifyKeywords],
) -> dict[str, str]:
    """Check a run's receipt, or the evidence that `join(evidence=...)` saved, offline.

    With a receipt, a `party`, its tables and its `state`, this also checks that the party uploaded
    exactly those. It gives what was shown, such as the platform and the party's `filters`, or
    raises `UntrustedError`.
    """
    path = os.path.expanduser(evidence)
    if party is None and (graph is not None or options):
        raise UsageError("give party=, the name of the party whose tables these are")
    with Observer(quiet=quiet) as observer:
        native = opened(job, observer)
        if party is None:
            return dict(native.verify(path))
        return dict(_native.verify_books(native, path, party, with_graph(graph, options), observer))
