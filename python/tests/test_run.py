"""The manual's examples, errors, warnings and how results are shown."""

import doctest
import io
import json
import logging
import re
from pathlib import Path

import pandas as pd
import pytest
import scipy.sparse
from conftest import BANKS, ROOT, by_vertex, rows_of

import oblige


def test_docstrings_run():
    assert doctest.testmod(oblige) == (0, 3)


def test_the_manuals_examples_run():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```pycon\n(.*?)```", manual, re.S)
    test = doctest.DocTestParser().get_doctest("\n".join(examples), {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert failed == 0 and attempted > 5


def test_the_readmes_job(monkeypatch):
    monkeypatch.chdir(ROOT)
    banks = {"north": pd.read_csv("examples/banks/north.csv")}
    banks |= {name: f"examples/banks/{name}.csv" for name in ["south", "west"]}
    results = oblige.run(["pagerank", "bfs"], banks, sources=["mallory"])
    top = results["north"].to_pandas().nlargest(1, "pagerank")
    assert top[["vertex", "hops"]].to_numpy().tolist() == [["oscar", 3]]


def test_steps_have_options_of_their_own():
    steps = ["bfs", oblige.Step("bfs", name="back", direction="backwards", hops=2)]
    south = oblige.run(steps, BANKS, source="ann")["south"]
    assert by_vertex(south, "hops") == {"ann": 0, "bob": 1, "oscar": 2}
    assert by_vertex(south, "back") == {"ann": 0, "oscar": 1, "bob": 2}
    assert (south.party, south.iterations["back"], south.converged["bfs"]) == ("south", 2, True)
    assert repr(steps[1]) == "Step('bfs', name='back', direction='backwards', hops=2)"


def test_a_dict_gives_each_party_its_own_value():
    banks = {"a=b": [("x", "y")], "c": [("z", "y")]}
    outcome = oblige.run("bfs", banks, from_={"c": 2}, to={"c": 1}, sources={"a=b": ["x"]})
    assert by_vertex(outcome["c"], "hops") == {"y": 1, "z": 2}


def test_results_are_sorted_filtered_and_written_alike():
    options = {"sort": "hops", "only": ["oscar", "ann"], "out": "all.csv", "report": Path("r.json")}
    north = oblige.run("bfs", BANKS, source="oscar", **options)["north"]
    assert north.to_dict() == {"vertex": ["oscar", "ann"], "hops": [0, 1], "source": [True, False]}
    written = rows_of(Path("all.csv").read_text())
    assert [row["vertex"] for row in written if row["party"] == "north"] == ["oscar", "ann"]
    assert north.report == json.loads(Path("r.json").read_text())


@pytest.mark.parametrize(
    ("options", "kind", "text"),
    [
        ({"damping": 2}, oblige.UsageError, "damping=: 2 is not from 0 to 0.99"),
        ({"dampng": 0.5}, oblige.UsageError, "dampng=.*check its spelling"),
        ({"iterations": 3, "max_iterations": 4}, oblige.UsageError, "max_iterations="),
        ({"threads": 0}, oblige.UsageError, "threads="),
        ({"header": "maybe"}, oblige.UsageError, "header="),
        ({"sort": ["a", "b"]}, oblige.UsageError, "sort= takes one value"),
        ({"source": 1e17}, oblige.UsageError, "lost digits"),
        ({"source": object()}, oblige.UsageError, "source= cannot be"),
        ({"vertices": 5}, oblige.UsageError, "vertices is of type int"),
        ({"algorithms": "bfs"}, oblige.UsageError, "give source=, sources="),
        ({"algorithms": "pagernk"}, oblige.UsageError, "^algorithms: `pagernk` is not one of"),
        ({"algorithms": []}, oblige.UsageError, "name at least one"),
        ({"graphs": None}, oblige.UsageError, "give algorithms and graphs"),
        ({"graphs": {**BANKS, "west": None}}, oblige.UsageError, "'west' is of type NoneType"),
        ({"sources": io.StringIO("ann\n")}, oblige.UsageError, "sources is of type StringIO"),
        ({"graphs": scipy.sparse.eye_array(2)}, oblige.UsageError, "edges is of type dia_array"),
        ({"algorithms": None, "job": 5}, oblige.UsageError, "the job is of type int"),
        ({"graphs": {}}, oblige.UsageError, "no edge"),
        ({"graphs": "absent.csv"}, oblige.InputError, "absent.csv: no such file"),
        ({"graphs": [((0, 0), (0, 1))]}, oblige.InputError, "column of text or numbers"),
        ({"graphs": [("a", "\ud800")]}, oblige.InputError, "not Unicode"),
        ({"from_": "payer"}, oblige.InputError, "payer"),
        ({"source": "nobody"}, oblige.InputError, 'source= "nobody"'),
    ],
)
def test_errors_name_keywords(options, kind, text):
    with pytest.raises(kind, match=text) as caught:
        oblige.run(**{"algorithms": "pagerank", "graphs": BANKS, **options})
    assert "--" not in str(caught.value)


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    for variable in ["HOME", "USERPROFILE"]:
        monkeypatch.setenv(variable, str(tmp_path))
    Path("a.csv").write_text("from,to\n1,2\n")
    oblige.run("bfs", {7: "~/a.csv"}, source=1, out="~/b.csv")[7]
    assert [row["hops"] for row in rows_of(Path("b.csv").read_text())] == ["0", "1"]
    assert oblige.keygen("~/north").private_file == tmp_path / "north.key"


def test_warnings_point_at_the_caller():
    with pytest.warns(oblige.ConvergenceWarning, match="raise max_iterations=") as caught:
        results = oblige.run("pagerank", BANKS, max_iterations=1)["north"]
    assert (caught[0].filename, results.converged) == (__file__, {"pagerank": False})
    # These tests make warnings errors.
    with pytest.raises(oblige.ObligeWarning, match="no vertex is shared"):
        oblige.run("wcc", {"a": [(1, 2)], "b": [(3, 4)]})


def test_notes_are_logged(caplog):
    with caplog.at_level(logging.INFO, "oblige"):
        oblige.run("wcc", BANKS)
    assert "read edges of 'north': 2 rows" in caplog.text


@pytest.mark.filterwarnings("ignore::oblige.ObligeWarning")
def test_results_show_a_few_rows_and_ids_stay_text():
    edges = [("<b>", "\x1b[2J"), *((f"v{n}", "<b>") for n in range(1000))]
    outcome = oblige.run("bfs", {"<i>": edges}, source="<b>")
    lines = repr(outcome).splitlines()
    assert lines[0] == "Results of '<i>': 1,002 vertices"
    assert [line.split() for line in lines[1:4]] == [
        ["vertex", "hops", "source"],
        ["<b>", "0", "True"],
        [r"'\x1b[2J'", "1", "False"],
    ]
    assert len(lines) == 13
    markup = outcome._repr_html_()
    assert "<td>&lt;b&gt;</td>" in markup and "<i>" not in markup


def test_another_encoding_is_read_once_it_is_named(tmp_path):
    path = tmp_path / "north.csv"
    path.write_bytes("from,to\nZoë,bob\n".encode("cp1252"))
    with pytest.raises(oblige.InputError, match=r'line 2.*`encoding="windows-1252"`'):
        oblige.run("wcc", path)
    read = oblige.run("wcc", path, encoding="windows-1252")
    assert read["north"].to_dict()["vertex"] == ["Zoë", "bob"]
