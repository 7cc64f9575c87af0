"""Payments as real tools write them, in files and in frames."""

import datetime as dt
import random
from collections import Counter
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import by_vertex, write_job

import oblige

BERLIN = ZoneInfo("Europe/Berlin")
# The victim pays m, who pays s before that and c after it.
ENDS = {"from": ["m", "v", "m"], "to": ["s", "m", "c"]}
TRACED = {"v": 0, "m": 1, "c": 2, "s": None}


def saved(name, write):
    write(name)
    return Path(name)


WRITERS = {
    "pandas": lambda frame: frame,
    "csv": lambda frame: saved("a.csv", lambda name: frame.to_csv(name, index=False)),
    "parquet": lambda frame: saved("a.parquet", frame.to_parquet),
    "xlsx": lambda frame: saved("a.xlsx", lambda name: frame.to_excel(name, index=False)),
}
MORE_WRITERS = {
    **WRITERS,
    "polars": pl.from_pandas,
    "polars csv": lambda frame: saved("a.csv", pl.from_pandas(frame).write_csv),
    "duckdb": lambda frame: saved("a.parquet", duckdb.from_df(frame).write_parquet),
    "dicts": lambda frame: frame.to_dict("records"),
}


def traced(table, **options):
    results = oblige.run("trace", {"a": table}, source="v", quiet=True, **options)
    return by_vertex(results["a"], "trace")


def random_payments(chance):
    """Give references, payers, payees, cents and times, with few values, so that many repeat."""
    return [
        (
            f"R{number}",
            *chance.sample("abcdef", 2),
            chance.choice([1, 1999, 123456789]),
            dt.datetime(2026, 3, chance.randint(1, 3), chance.randint(1, 20)),
        )
        for number in range(chance.randint(1, 25))
    ]


def layouts(payments, chance):
    """Give the same payments in each layout, with the options that it needs."""
    plain = [(ref, a, b, cents / 100, time) for ref, a, b, cents, time in payments]
    columns = ["reference", "payer", "payee", "amount", "time"]
    statement = ["reference", "account", "counterparty", "amount", "time"]
    signed = [chance.choice([(r, a, b, -x, t), (r, b, a, x, t)]) for r, a, b, x, t in plain]
    legs = [(r, a, b, x, t, "DBIT") for r, a, b, x, t in plain]
    legs += [(r, b, a, x, t, "CRDT") for r, a, b, x, t in plain]
    mixed = [(*row, "booked") for row in plain]
    for number, (_, a, b, amount, time) in enumerate(chance.choices(plain, k=6)):
        later = time + dt.timedelta(hours=chance.randint(0, 50))
        mixed.append((f"X{number}", b, a, amount, time, "rejected"))
        mixed.append((f"Y{number}", b, a, amount, time, "booked"))
        mixed.append((f"Y{number}", b, a, -amount, later, "booked"))
    for rows, names, options in [
        (plain, columns, {}),
        (signed, statement, {"side": "sign"}),
        (legs, [*statement, "CdtDbtInd"], {}),
        ([row[1:] for row in legs], [*statement[1:], "CdtDbtInd"], {}),
        (mixed, [*columns, "status"], {"keep": "status:booked"}),
    ]:
        yield pd.DataFrame(chance.sample(rows, len(rows)), columns=names), options


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("seed", range(6))
def test_every_layout_gives_the_same_graph(seed, writer):
    chance = random.Random(seed)
    payments = random_payments(chance)
    source = payments[0][1]
    paid, received, arrivals = Counter(), Counter(), {source: dt.datetime.min}
    for _, payer, payee, cents, _ in payments:
        paid[payer] += cents
        received[payee] += cents
    for _, payer, payee, _, time in payments * len(payments):
        if arrivals.get(payer, dt.datetime.max) <= time < arrivals.get(payee, dt.datetime.max):
            arrivals[payee] = time
    del arrivals[source]
    for frame, options in layouts(payments, chance):
        table = {"a": WRITERS[writer](frame)}
        results = oblige.run(
            "degrees,trace", table, source=source, weighted=True, quiet=True, **options
        )["a"]
        for column, cents in [("out_weight", paid), ("in_weight", received)]:
            found = by_vertex(results, column)
            assert {id: round(100 * sum) for id, sum in found.items() if sum} == cents, frame
        assert {id: at for id, at in by_vertex(results, "arrival").items() if at} == arrivals, frame


@pytest.mark.parametrize("writer", MORE_WRITERS)
def test_dates_that_pandas_parsed_are_dates(writer):
    dates = pd.to_datetime(["2026-03-01", "2026-03-02"])
    south = pd.DataFrame({"from": "m", "to": ["s", "c"], "booked": dates})
    north = [{"from": "v", "to": "m", "booked": dt.datetime(2026, 3, 2, 9, 15)}]
    banks = {"north": north, "south": MORE_WRITERS[writer](south)}
    results = oblige.run("trace", banks, source="v", time="booked", quiet=True)
    assert by_vertex(results["south"], "trace") == {"m": 1, "c": 2, "s": None}


@pytest.mark.parametrize("writer", ["pandas", "parquet", "csv", "polars"])
def test_midnights_in_a_zone_are_its_dates(writer):
    dates = pd.to_datetime(["2026-03-01", "2026-03-02", "2026-07-01"]).tz_localize(BERLIN)
    table = MORE_WRITERS[writer](pd.DataFrame({**ENDS, "date": dates}))
    results = oblige.run("trace", {"a": table}, source="v", quiet=True)["a"]
    assert by_vertex(results, "arrival")["c"] == dt.date(2026, 7, 1)


@pytest.mark.parametrize("writer", MORE_WRITERS)
@pytest.mark.parametrize(
    "times",
    [
        {"date": [dt.date(2026, 3, 2)] * 3, "time": [dt.time(8), dt.time(9), dt.time(9, 0, 1)]},
        {"date": pd.to_datetime(["2026-03-02"] * 3), "time": [80000, 90000, 100000]},
        {"date": [20260228, 20260301, 20260301]},
        {"timestamp": [1772442000123, 1772442001000, 1772442002000]},
        {
            "time": [dt.datetime(2026, 6, 10, hour) for hour in (20, 15, 10)],
            "tz": ["Asia/Tokyo", "Europe/Berlin", "America/New_York"],
        },
    ],
)
def test_times_in_parts_numbers_and_zones(times, writer):
    assert traced(MORE_WRITERS[writer](pd.DataFrame({**ENDS, **times}))) == TRACED


@pytest.mark.parametrize("writer", MORE_WRITERS)
@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"status": ["failed", "ok", "ok"]}, {}, '"status".*keep='),
        ({"is_cancelled": [True, False, False]}, {}, '"is_cancelled".*keep='),
        ({"amount": 1, "ccy": ["EUR", "JPY", "EUR"]}, {"least_weight": 1}, '"ccy".*currency='),
        ({"amount": [1, -2, 3]}, {}, "reversal"),
        ({"date": [46083, 46084, 46085]}, {"time": "date"}, "time_format="),
    ],
)
def test_a_column_that_may_matter_is_named(columns, options, words, writer):
    table = MORE_WRITERS[writer](pd.DataFrame({**ENDS, "step": [1, 2, 3], **columns}))
    with pytest.raises(oblige.InputError, match=words):
        traced(table, **options)


@pytest.mark.parametrize("writer", MORE_WRITERS)
def test_a_missing_counterparty_makes_no_edge(writer):
    rows = [("v", "m", 1), ("m", None, 2), (None, "s", 3), ("m", "c", 3)]
    frame = pd.DataFrame(rows, columns=["from", "to", "step"])
    with pytest.warns(oblige.ObligeWarning, match="2 rows"):
        assert traced(MORE_WRITERS[writer](frame)) == TRACED


def test_decimals_are_converted_at_the_jobs_rates():
    amounts = [Decimal("9000.00"), Decimal("171000"), Decimal("5.10"), Decimal("-5.10")]
    ends = {"from": ["f", "x", "y", "y"], "to": "s"}
    frame = pd.DataFrame({**ends, "amount": amounts, "currency": ["EUR", "JPY", "EUR", "EUR"]})
    options = {"currency": "EUR", "rate": {"JPY": 0.005847953}, "weighted": True}
    results = oblige.run("degrees", {"a": frame}, quiet=True, **options)["a"]
    assert by_vertex(results, "out_weight") == {"f": 9000, "s": 0, "x": 1000, "y": 0}


@pytest.mark.parametrize("zone", [None, BERLIN])
def test_int96_has_the_zone_of_its_arrow_schema(zone):
    times = [dt.datetime(2026, 3, 2, hour, tzinfo=zone) for hour in (8, 9, 10)]
    table = pa.table({**ENDS, "time": times})
    pq.write_table(table, "a.parquet", use_deprecated_int96_timestamps=True)
    options = {"time_zone": BERLIN, "until": dt.datetime(2026, 3, 2, 10)}
    assert traced(Path("a.parquet"), **options) == TRACED


@pytest.mark.parametrize(
    ("shown_as", "id"), [("0000000000", "0000123456"), ("00-00-0000", "00-12-3456")]
)
def test_an_id_in_a_sheet_is_as_its_format_shows_it(shown_as, id):
    book = openpyxl.Workbook()
    book.active.append(["from", "to"])
    book.active.append([123456, 7])
    book.active["A2"].number_format = shown_as
    book.save("a.xlsx")
    assert list(by_vertex(oblige.run("wcc", "a.xlsx", quiet=True)["a"], "component")) == [id, "7"]


def test_a_workbook_of_results_has_ids_and_cases_as_text():
    ids = ["0012", "4000123412341234567", "=1+1", "+49151", "8000E123", "Müller & <Söhne>"]
    day = dt.date(2026, 3, 2)
    rows = [{"from": ids[0], "to": id, "date": day} for id in ids[1:]]
    options = {"sources": [{"id": ids[0], "case": "=FR-1"}], "source_case": "case"}
    oblige.run("trace", {"a": rows}, out="x.xlsx", quiet=True, **options)
    header, _, *cells = openpyxl.load_workbook("x.xlsx").active.rows
    assert [cell.value for cell in header] == [
        "party",
        "vertex",
        "trace",
        "arrival",
        "case",
        "source",
    ]
    for id, row in zip(ids[1:], cells, strict=True):
        assert [cell.value for cell in row] == ["a", id, 1, dt.datetime(2026, 3, 2), "=FR-1", False]
        assert row[1].data_type == row[4].data_type == "s"


def test_a_check_has_what_parties_should_compare():
    job = write_job("trace", time_unit="day", currency="EUR")
    dates = [dt.date(2026, 3, day) for day in (1, 2, 3)]
    frame = pd.DataFrame({**ENDS, "amount": [0.1, 0.2, 0], "date": dates})
    found = oblige.check(job, frame, quiet=True)
    assert (found.rows, found.left_out) == (3, {"of amount 0": 1})
    assert (found.times, found.total) == (("2026-03-01", "2026-03-02"), 0.3)
    assert (found.currency, found.id_forms) == ("EUR", {"a": 4})
