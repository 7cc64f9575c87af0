"""Exceptions and warnings. Their text gives the cause and the remedy."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Results


class Error(Exception):
    """The base of oblige's exceptions. As itself, a job that cannot run, such as one too large."""


class UsageError(Error, ValueError):
    """An argument is wrong, alone or with the others."""


class InputError(Error):
    """A table or a file cannot be read or written, or does not hold what it should."""


class ServerError(Error):
    """The server does not answer, runs another job, or has given up."""


class UntrustedError(ServerError):
    """The server's evidence is refused, or it is not the server that was trusted before."""


class ObligeWarning(UserWarning):
    """Something may be wrong, such as IDs that will not match other parties'."""

    results: "Results | None" = None
    """If a filter made `join` raise this after the results had come, they are here."""


class ConvergenceWarning(ObligeWarning):
    """Values still moved in a step's last iteration."""


class WithheldWarning(ObligeWarning):
    """The job's rules withheld a whole step, or accounts that another party claims too."""
