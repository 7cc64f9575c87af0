"""Graph analytics for several parties, on a server that learns nothing but sizes.

>>> import oblige
>>> banks = {"north": [("alice", "bob")], "south": [("bob", "carol")]}
>>> oblige.run("bfs", banks, source="alice")["south"].to_dict()
{'vertex': ['bob', 'carol'], 'hops': [1, 2], 'source': [False, False]}

`run` rehearses a job in this process, which sees everything. In a real job each party calls `join`
with its own edges, and a `Job` says what all have agreed on. Keywords are the command line's flags,
with underscores; `oblige run --help` describes each.
"""

from . import _native
from ._errors import (
    ConvergenceWarning,
    Error,
    InputError,
    ObligeWarning,
    ServerError,
    UntrustedError,
    UsageError,
    WithheldWarning,
)
from ._job import Job, Key, Step, keygen
from ._party import Check, check, join, run
from ._results import Outcome, Results
from ._standing import ask, collect, verify

__version__ = _native.VERSION

__all__ = [
    "Check",
    "ConvergenceWarning",
    "Error",
    "InputError",
    "Job",
    "Key",
    "ObligeWarning",
    "Outcome",
    "Results",
    "ServerError",
    "Step",
    "UntrustedError",
    "UsageError",
    "WithheldWarning",
    "ask",
    "check",
    "collect",
    "join",
    "keygen",
    "run",
    "verify",
]

# Tracebacks and `help` then give the names that users know.
for _name in __all__:
    globals()[_name].__module__ = __name__
