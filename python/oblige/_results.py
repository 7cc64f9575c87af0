"""What parties get back."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import UsageError
from ._observer import Observer

if TYPE_CHECKING:
    import pandas
    import polars

_SHOWN_ROWS = 10
_SHOWN_PARTIES = 8
_SHOWN_WIDTH = 40


class Results:
    """One party's results: a row for each of its vertices, and a column or more for each step.

    The column `vertex` has the type of the party's own IDs. A vertex that was not reached has a
    null. Anything that reads Arrow's stream interface takes it, as `pyarrow.table(results)` does.

    `funds` and `chains` give a row for each hit instead, and a notebook shows their page.
    """

    def __init__(
        self, party: str, rows: _native.Rows, withheld: dict[str, str], finished: _native.Finished
    ) -> None:
        self._rows = rows
        self._finished = finished
        self.party = party
        """The party's name."""
        self.iterations = {step: iterations for step, iterations, _ in finished.steps}
        """How many iterations each step ran."""
        self.converged = {step: converged for step, _, converged in finished.steps}
        """Whether each step's last iteration moved no vertex."""
        self.withheld = withheld
        """The steps that the job's rules withheld whole, each with why, such as "no-sources"."""
        self.report: dict[str, Any] = json.loads(finished.report)
        """The job's sizes and times."""
        self.provenance: dict[str, Any] | None = self.report.get("job")
        """The job's name and fingerprint, the time, and which parties took part or were absent.
        A rehearsal without a job has none."""

    @property
    def columns(self) -> list[str]:
        """The columns' names."""
        return self._rows.names()

    def confirm(self) -> None:
        """Tell the server that you have stored the results, so that it may forget them and end.

        It does nothing after a rehearsal, after `join(out=...)`, or a second time.
        """
        with Observer(quiet=True) as observer:
            self._finished.confirm(observer)

    def __len__(self) -> int:
        return len(self._rows)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.stream()

    def to_dict(self) -> dict[str, list[Any]]:
        """Give each column as a list of plain values. It needs no other library."""
        return dict(zip(self.columns, self._rows.head(len(self)), strict=True))

    def to_pandas(self) -> pandas.DataFrame:
        """Give a pandas frame. Counts and hops are `Int64`, which can be missing."""
        import pandas

        try:
            import pyarrow
        except ImportError:
            columns = self.to_dict()
            kinds = {name: set(map(type, values)) for name, values in columns.items()}
            whole = [name for name in self.columns[1:] if kinds[name] <= {int, type(None)}]
            return pandas.DataFrame(
                {k: pandas.array(v, "Int64") if k in whole else v for k, v in columns.items()}
            )
        table = pyarrow.table(self)
        nullable = {pyarrow.int64(): pandas.Int64Dtype()}
        frame: pandas.DataFrame = table.remove_column(0).to_pandas(types_mapper=nullable.get)
        frame.insert(0, self.columns[0], table.column(0).to_pandas())
        return frame

    def to_polars(self) -> polars.DataFrame:
        """Give a Polars frame."""
        import polars

        return polars.DataFrame(self)

    def to_html(self) -> str:
        """Give the page for the case file, as `out="FILE.html"` writes it."""
        page = self._finished.page(self.party)
        if page is None:
            raise UsageError("only funds and chains have a page; use to_pandas().to_html()")
        return page

    def _title(self) -> str:
        one, many = ("vertex", "vertices") if self.columns[0] == "vertex" else ("row", "rows")
        return f"Results of {self.party!r}: {len(self):,} {one if len(self) == 1 else many}"

    def _head(self) -> list[list[str]]:
        """The header and the first rows, as text."""
        columns = self._rows.head(_SHOWN_ROWS)
        rows = [[_cell(value) for value in row] for row in zip(*columns, strict=True)]
        return [self.columns, *rows, *([["..."] * len(columns)] if len(self) > len(rows) else [])]

    def __repr__(self) -> str:
        head = self._head()
        widths = [max(map(len, column)) for column in zip(*head, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in head)
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        if page := self._finished.page(self.party):
            body = page[page.index("<style>") :]
            return f'<div class="tex2jax_ignore" style="max-height:48em;overflow:auto">{body}</div>'

        def line(tag: str, row: list[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

        header, *rows = self._head()
        return (
            f"<table><caption>{html.escape(self._title())}</caption>"
            f"<thead>{line('th', header)}</thead>"
            f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value) if value.is_integer() else f"{value:.6g}"
    text = "" if value is None else str(value)
    # An ID must not steer a terminal.
    text = text if text.isprintable() else repr(text)
    return text if len(text) <= _SHOWN_WIDTH else text[: _SHOWN_WIDTH - 3] + "..."


class Outcome(Mapping[str, Results]):
    """The `Results` of each party of a rehearsal, by its name."""

    def __init__(self, finished: _native.Finished) -> None:
        self._parties = {own[0]: Results(*own, finished) for own in finished.parties()}

    def __getitem__(self, party: str) -> Results:
        return self._parties[str(party)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parties)

    def __len__(self) -> int:
        return len(self._parties)

    def _shown(self) -> tuple[list[Results], list[str]]:
        more = len(self) - _SHOWN_PARTIES
        return list(self.values())[:_SHOWN_PARTIES], [f"and {more} more"] if more > 0 else []

    def __repr__(self) -> str:
        parties, more = self._shown()
        return "\n\n".join([*map(repr, parties), *more])

    def _repr_html_(self) -> str:
        parties, more = self._shown()
        return "".join([*(party._repr_html_() for party in parties), *more])
