"""Times, grades, cases, stops, filters and triangles, from frames."""

import datetime as dt
from zoneinfo import ZoneInfo

import networkx as nx
import pandas as pd
import polars as pl
import pytest
from conftest import by_vertex

import oblige

PARIS = ZoneInfo("Europe/Paris")
# The payment from 2 to 4 is made before any money reaches 2.
ENDS, DAYS = [(1, 2), (2, 3), (2, 4), (3, 5)], [2, 5, 1, 7]
TIMES = {
    "steps": lambda day: day,
    "dates": lambda day: dt.date(2026, 3, day),
    "local": lambda day: dt.datetime(2026, 3, day, 9, 30),
    "zoned": lambda day: dt.datetime(2026, 3, day, 9, 30, tzinfo=PARIS),
}


def payments(time=TIMES["steps"]):
    rows = zip(ENDS, DAYS, strict=True)
    return [{"from": a, "to": b, "amount": 10 * day, "time": time(day)} for (a, b), day in rows]


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, list])
@pytest.mark.parametrize("form", TIMES)
def test_a_trace_gives_times_of_the_kind_that_it_was_given(form, table):
    time = TIMES[form]
    thefts = table([{"account": 1, "stolen": time(2), "file": 4711}])
    results = oblige.run(
        "trace", {"a": table(payments(time))}, sources=thefts, source_time="stolen", source_case=3
    )["a"]
    arrivals = {1: time(2), 2: time(2), 3: time(5), 4: None, 5: time(7)}
    assert by_vertex(results, "trace") == {1: 0, 2: 1, 3: 2, 4: None, 5: 3}
    assert by_vertex(results, "case") == {1: "4711", 2: "4711", 3: "4711", 4: None, 5: "4711"}
    assert by_vertex(results, "arrival") == arrivals
    assert results.to_polars()["arrival"].to_list() == list(arrivals.values())
    assert results.to_pandas()["arrival"].dropna().tolist() == [time(d) for d in (2, 2, 5, 7)]


def test_a_party_that_is_not_reached_has_times_of_its_own_kind_too():
    time = TIMES["local"]
    banks = {"a": payments(time), "b": [{"from": 4, "to": 6, "time": time(9)}]}
    a, b = (own.to_polars() for own in oblige.run("trace", banks, source=1).values())
    assert (b["arrival"].to_list(), b.schema) == ([None, None], a.schema)


@pytest.mark.parametrize(
    ("options", "reached"),
    [
        ({}, {1, 2, 3, 5}),
        ({"stop": [3]}, {1, 2, 3}),
        ({"stop": {"a": pl.Series([2])}}, {1, 2}),
        ({"hops": 2}, {1, 2, 3}),
        ({"until": dt.date(2026, 3, 5)}, {1, 2, 3}),
        ({"until": pd.Timestamp("2026-03-05 09:00")}, {1, 2}),
        (
            {"until": dt.datetime(2026, 3, 5, 9, tzinfo=dt.timezone.utc), "time_zone": PARIS},
            {1, 2, 3},
        ),
        (
            {"until": "2026-03-05T09:00Z", "time_zone": dt.timezone(dt.timedelta(hours=1))},
            {1, 2, 3},
        ),
        ({"until": "2026-03-05T09:00Z", "time_zone": dt.timezone.utc}, {1, 2}),
        ({"source": 2, "since": dt.date(2026, 3, 2)}, {2, 3, 5}),
        ({"source": 2, "least_weight": 15}, {2, 3, 5}),
        ({"source": 4, "direction": "backwards"}, {4, 2}),
    ],
)
def test_stops_and_filters(options, reached):
    frame = pd.DataFrame(payments(TIMES["local"]))
    results = oblige.run("trace", {"a": frame}, **{"source": 1, **options})["a"]
    assert {at for at, hops in by_vertex(results, "trace").items() if hops is not None} == reached


def test_times_in_another_format_or_missing():
    frame = pd.DataFrame(payments(lambda day: f"{day:02}/03/2026")).rename(columns={"time": "on"})
    with pytest.raises(oblige.InputError, match=r"row 1\b.*time_format="):
        oblige.run("trace", frame, source=1, time="on")
    results = oblige.run("trace", frame, source=1, time="on", time_format="%d/%m/%Y")["edges"]
    assert by_vertex(results, "arrival")[5] == dt.date(2026, 3, 7)
    frame["on"] = pd.to_datetime(["2026-03-01", "2026-03-02", None, "2026-03-04"])
    with pytest.raises(oblige.InputError, match=r"row 3\b"):
        oblige.run("trace", frame, source=1, time="on")


def test_graded_sources_are_the_personalisation_of_networkx():
    graph, grades = nx.gnm_random_graph(40, 160, seed=1, directed=True), {3: 1.0, 7: 0.25, 9: 0.0}
    watchlist = pd.Series(grades, name="grade").rename_axis("account").reset_index()
    results = oblige.run("ppr", graph, sources=watchlist, source_weight="grade")["edges"]
    want = nx.pagerank(graph, personalization=grades, tol=1e-12, max_iter=1000)
    assert by_vertex(results, "ppr") == pytest.approx(want, abs=1e-5)


def test_triangles_are_those_of_networkx():
    graph = nx.karate_club_graph()
    banks = {"a": list(graph.edges)[::2], "b": list(graph.edges)[1::2]}
    outcome = oblige.run(["triangles", "lcc"], banks, undirected=True)
    for column, want in [("triangles", nx.triangles(graph)), ("lcc", nx.clustering(graph))]:
        found = by_vertex(outcome["a"], column) | by_vertex(outcome["b"], column)
        assert found == pytest.approx(want)
    without_hubs = oblige.run("triangles", graph, max_degree=15)["edges"]
    graph.remove_nodes_from([0, 33])
    assert by_vertex(without_hubs, "triangles") == {0: None, 33: None, **nx.triangles(graph)}
