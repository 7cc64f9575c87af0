"""Keys, the job that parties agree on, and a party's settings."""

from __future__ import annotations

import html
import os
import pathlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _native
from ._arguments import keywords
from ._errors import UsageError
from ._observer import Observer

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._keywords import InitKeywords, Path, RenewKeywords
    from ._options import StepKeywords


@dataclass(frozen=True)
class Key:
    """The files that `keygen` wrote."""

    private_file: pathlib.Path
    """NAME.key, which the party keeps to itself."""
    public_file: pathlib.Path
    """NAME.pub, for whoever writes the job."""
    public_key: str
    """The public key, as a job lists it."""


def keygen(name: Path) -> Key:
    """Make a party's key, and write NAME.key and NAME.pub. No file is ever replaced.

    `name` is the party's name, with a folder before it if you wish.
    """
    return Key(*_native.keygen(os.path.expanduser(name)))


class Step:
    """An algorithm with options of its own, so that one job can run it in several ways.

    `name` heads its first column, as in `Step("bfs", name="upstream", direction="backwards")`.
    """

    def __init__(
        self, algorithm: str, *, name: str | None = None, **options: Unpack[StepKeywords]
    ) -> None:
        self.algorithm = algorithm
        self.name = name
        self.options: dict[str, Any] = dict(options)

    def __repr__(self) -> str:
        given = {"name": self.name, **self.options}
        options = "".join(f", {key}={value!r}" for key, value in given.items() if value is not None)
        return f"Step({self.algorithm!r}{options})"


def steps(algorithms: str | Step | Iterable[str | Step]) -> _native._Steps:
    if isinstance(algorithms, str | Step) or not isinstance(algorithms, Iterable):
        algorithms = [algorithms]
    listed: _native._Steps = []
    for step in algorithms:
        if isinstance(step, Step):
            listed.append((step.algorithm, step.name, keywords(step.options)))
        elif isinstance(step, str):
            listed += [(algorithm, None, {}) for algorithm in step.split(",")]
        else:
            raise UsageError(
                f"an algorithm is a name or a Step, not {type(step).__name__}; give a job as job="
            )
    return listed


class Job:
    """What the parties agree on: what to compute, who takes part, and which server they trust.

    `Job.init` makes a new one, and `Job(path)` reads its file. `print(job)` says who learns what.
    """

    def __init__(self, path: Path) -> None:
        with Observer() as observer:
            self._job = opened(path, observer)

    @classmethod
    def _of(cls, native: _native.Job) -> Job:
        job = cls.__new__(cls)
        job._job = native
        return job

    @classmethod
    def init(
        cls,
        algorithms: str | Step | Iterable[str | Step],
        *,
        name: str,
        party: Path | Iterable[Path],
        platform: Literal["simulated", "sev-snp", "tdx", "sgx"],
        **options: Unpack[InitKeywords],
    ) -> Job:
        """Make a job with a new random ID, as `oblige job init` does. `save` writes its file.

        `party` lists each party's NAME.pub. `platform` is the server's hardware, and "simulated"
        protects nothing from its host. Algorithms that repeat need `iterations`. A rule that you
        leave out is the safe one: own results, confirmed edges, and each step's default release.
        """
        given = keywords({"name": name, "party": party, "platform": platform, **options})
        with Observer() as observer:
            return cls._of(_native.Job.init(steps(algorithms), given, observer))

    def renew(self, **changes: Unpack[RenewKeywords]) -> Job:
        """Make the next job: this one with a new ID and these changes, as `oblige job renew`."""
        with Observer() as observer:
            return self._of(self._job.renew(keywords(changes), observer))

    @property
    def name(self) -> str:
        """What people call the job."""
        return self._job.name()

    @property
    def parties(self) -> list[str]:
        """The parties' names."""
        return self._job.parties()

    @property
    def steps(self) -> list[Step]:
        """What is computed, with every option spelled as text."""
        made = []
        for name, algorithm, options in self._job.steps():
            made.append(Step(algorithm, name=None if name == algorithm else name))
            made[-1].options = {key.replace("-", "_"): value for key, value in options}
        return made

    @property
    def fingerprint(self) -> str:
        """A hash of the job's meaning. Parties compare it to know that they agree."""
        return self._job.fingerprint()

    @property
    def is_standing(self) -> bool:
        """Whether the server keeps the uploads, and each party may `ask` for runs."""
        return self._job.is_standing()

    def show(self, *, full: bool = False) -> str:
        """Give the page to sign, as `oblige job show` does. `full` has every rule and risk."""
        return self._job.summary(full)

    def diff(self, new: Job) -> str:
        """Say what changes from this job to `new`, in the words of `oblige job diff`."""
        return new._job.changes_since(self._job)

    def to_toml(self) -> str:
        """Give the text of the job's file."""
        return self._job.to_toml()

    def save(self, path: Path) -> None:
        """Write the job's file, whole or not at all. It replaces a file that is there."""
        self._job.save(os.path.expanduser(path))

    def __str__(self) -> str:
        return self.show()

    def __repr__(self) -> str:
        names = ", ".join(name for name, _, _ in self._job.steps())
        parties = ", ".join(self.parties[:8]) + (", ..." if len(self.parties) > 8 else "")
        return f"<oblige.Job {self.name!r}: {names} for {parties}; {self.fingerprint}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.show())}</pre>"


def opened(job: Job | Path | None, observer: Observer) -> _native.Job:
    if isinstance(job, Job):
        return job._job
    if job is None:
        raise UsageError("give the job, or set `job` in the file of config=")
    if not isinstance(job, str | os.PathLike):
        raise UsageError(f"the job is of type {type(job).__name__}; give a Job, or its file's path")
    return _native.Job.open(os.path.expanduser(job), observer)


class Settings(NamedTuple):
    """What the package itself takes from a party's settings. The native part reads the rest."""

    job: pathlib.Path | None = None
    quiet: bool = False
    detach: bool = False
    follow: bool = False

    @classmethod
    def of(cls, config: Path | None) -> Settings:
        return cls() if config is None else cls(*_native.settings(os.path.expanduser(config)))
