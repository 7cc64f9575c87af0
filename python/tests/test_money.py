"""`funds` and `chains`, from frames to frames."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest

import oblige

START = pd.Timestamp("2026-03-02 09:00", tz="UTC")
PAYMENTS = pd.DataFrame(
    {
        "reference": ["P1", "P2", "P3"],
        "from": [1, 2, 3],
        "to": [2, 3, 1],
        "amount": [1000.0, 900.0, 880.0],
        "time": START + pd.to_timedelta([0, 1, 4], "h"),
    }
)
LEDGERS = {"north": PAYMENTS.drop(1), "south": PAYMENTS}
OWN = {
    "north": pd.DataFrame({"account": [1], "balance": [1000.0]}),
    "south": pd.DataFrame({"account": [2, 3], "balance": [1000.0, 0.0]}),
}
REPORTS = {"north": pd.DataFrame({"reference": ["P1"], "case": ["<b>FR-1</b>"]})}


def funds(**options):
    return oblige.run("funds", LEDGERS, own=OWN, cases_file=REPORTS, **options)


def test_rows_merge_back_into_the_ledger():
    rows = funds()["south"].to_pandas()
    assert rows[["account", "received", "held"]].to_numpy().tolist() == [
        [2, 1000, 100],
        [3, 900, 20],
    ]
    assert set(rows["case"]) == {"<b>FR-1</b>"}
    assert set(rows["reported_by"]) == {"north"}
    merged = rows.merge(PAYMENTS, left_on=["payment", "account"], right_on=["reference", "to"])
    assert merged["time_x"].tolist() == merged["time_y"].tolist() == PAYMENTS["time"][:2].tolist()


def test_options_are_keywords():
    assert funds(paid_from="pro-rata")["south"].to_dict()["received"] == [1000, 450]
    assert len(funds(within=dt.timedelta(hours=3))["north"]) == 1
    assert len(funds(within=dt.timedelta(hours=2))["north"]) == 0
    with pytest.warns(oblige.WithheldWarning, match="most_rows"):
        assert funds(most_rows=1)["south"].withheld == {"funds": "most-rows"}


def test_chains_gives_the_own_payments_of_a_round_trip():
    assert oblige.run("chains", LEDGERS, own=OWN)["north"].to_dict() == {
        "payment": ["P1", "P3"],
        "chain": [3, 3],
        "round_trip": [True, True],
        "parallel": [1, 1],
    }


def test_a_notebook_shows_the_page_of_the_file():
    south = funds(out="page.html")["south"]
    page = south.to_html()
    section = page[page.index("<svg") : page.index("</section>")]
    assert section in south._repr_html_()
    assert section in Path("page.html").read_text(encoding="utf-8")
    assert "<b>FR-1" not in page
    with pytest.raises(oblige.UsageError, match="only funds and chains"):
        oblige.run("pagerank", LEDGERS)["north"].to_html()
