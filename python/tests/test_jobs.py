"""Job files, and jobs over loopback."""

import datetime as dt
import re
import socket
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from conftest import BANKS, COMMAND, by_vertex, command, rows_of, write_job

import oblige

# Every job here is simulated, and says so.
pytestmark = pytest.mark.filterwarnings("ignore::oblige.ObligeWarning")


def test_a_job_is_the_one_that_the_command_line_writes():
    job = write_job("ppr,wcc", undirected=True, damping=0.5, deadline=dt.timedelta(hours=2))
    printed = command(
        "job init ppr,wcc --name Trial --party north.pub south.pub --platform simulated "
        "--iterations 10 --undirected --damping 0.5 --deadline 2h --results all --release values"
    )
    lines = zip(printed.splitlines(), job.to_toml().splitlines(), strict=True)
    assert [theirs.split()[0] for theirs, ours in lines if theirs != ours] == ["id"]
    assert job.show() == str(job) == command("job show job.toml")
    again = oblige.Job("job.toml")
    assert repr(again) == f"<oblige.Job 'Trial': ppr, wcc for north, south; {job.fingerprint}>"
    assert again.steps[0].options["damping"] == "0.5"


def test_a_job_must_say_how_long_it_runs():
    details = {"name": "A", "party": oblige.keygen("a").public_file, "platform": "simulated"}
    with pytest.raises(oblige.UsageError, match=r"still needs:\n  iterations=: a number"):
        oblige.Job.init("pagerank", **details)
    job = oblige.Job.init(oblige.Step("pagerank", iterations=7), **details)
    assert job.steps[0].options["iterations"] == "7"


def test_a_new_job_has_safe_rules():
    job = oblige.Job.init(
        "risk", name="A", party=oblige.keygen("a").public_file, platform="simulated"
    )
    for rule in ['results = "own"', 'edges = "confirmed"', 'release = "top:', "least-sources = 20"]:
        assert rule in job.to_toml()
    with pytest.raises(oblige.UsageError, match="give own="):
        oblige.check(job, BANKS["north"])


def test_a_job_is_renewed():
    old = write_job(undirected=True)
    new = old.renew(name="April", without="south", undirected=False)
    new.save("new.toml")
    assert (new.name, new.parties) == ("April", ["north"])
    assert old.diff(new) == command("job diff job.toml new.toml")
    assert "undirected = true" in old.to_toml() and "undirected = true" not in new.to_toml()


def test_a_job_is_rehearsed_and_checked():
    job = write_job()
    south = oblige.run(job="job.toml", graphs=BANKS, source="mallory")["south"]
    assert by_vertex(south, "hops") == {"ann": 1, "bob": 2, "oscar": 3}
    with pytest.raises(oblige.UsageError, match="the file sets all the job's options"):
        oblige.run(job=job, graphs=BANKS, damping=0.5)
    check = oblige.check(job, BANKS["north"] * 2, sources=["oscar"])
    assert (check.vertices, check.edges, check.distinct_edges, check.sources) == (3, 4, 2, 1)
    assert "read edges: 4 rows" in repr(check) and "nothing was sent" in repr(check)


def test_python_and_command_line_parties_finish_one_job(serve, start):
    job = write_job(parties=["north", "south", "west"])
    server, address = serve()
    Path("west.csv").write_text("from,to\n3,4\n")
    west = start(COMMAND, "join", "job.toml", "west.csv", "--key", "west.key", "--server", address)
    north = pd.DataFrame({"payer": [1, 4], "payee": [2, 5]})
    south = pl.DataFrame({"payer": ["2"], "payee": ["3"]})
    # Neither can finish unless the other runs meanwhile, so neither may hold the GIL.
    with ThreadPoolExecutor() as pool:
        other = pool.submit(oblige.join, job, south, key="south.key", server=address, out="s.csv")
        mine = oblige.join(
            "job.toml", north, key="north.key", server=address, sources=[1], evidence="seen.json"
        )
    mine.confirm()
    assert (mine.party, by_vertex(mine, "hops")) == ("north", {1: 0, 2: 1, 4: 3, 5: 4})
    assert by_vertex(other.result(), "hops") == {"2": 1, "3": 2}
    assert [row["hops"] for row in rows_of(Path("s.csv").read_text())] == ["1", "2"]
    assert [row["hops"] for row in rows_of(west.communicate(timeout=60)[0])] == ["2", "3"]
    assert (west.returncode, server.wait(timeout=60)) == (0, 0)

    assert oblige.verify(job, "seen.json")["fingerprint"] == job.fingerprint
    with pytest.raises(oblige.ServerError):
        oblige.verify(job.renew(), "seen.json")


def test_results_can_be_fetched_again_until_the_caller_confirms_them(serve):
    job = write_job(parties=["north"])
    server, address = serve()
    options = {"key": "north.key", "server": address, "source": "oscar", "wait": 5}
    first = oblige.join(job, BANKS["north"], **options)
    again = oblige.join(job, BANKS["north"], **options)
    assert again.to_dict() == first.to_dict() and server.poll() is None
    again.confirm()
    assert server.wait(timeout=60) == 0


def test_a_party_detaches_and_collects_later(serve):
    job = write_job(om="none", pad_edges={"north": 100, "south": 200}, pad_vertices=50)
    assert "north=100,south=200" in job.to_toml()
    server, address = serve()
    north = {"key": "north.key", "server": address, "source": "mallory"}
    assert oblige.join(job, BANKS["north"], detach=True, **north) is None
    south = oblige.join(job, BANKS["south"], key="south.key", server=address, confirm=True)
    assert by_vertex(south, "hops") == {"ann": 1, "bob": 2, "oscar": 3}
    mine = oblige.join(job, BANKS["north"], confirm=True, **north)
    assert by_vertex(mine, "hops") == {"mallory": 0, "ann": 1, "oscar": 3}
    assert server.wait(timeout=60) == 0
    with pytest.raises(oblige.UsageError, match=r"^detach= needs a job on the engine route"):
        oblige.join(job.renew(om="1MiB", pad_edges="", pad_vertices=""), [], detach=True, **north)


def test_a_quorum_runs_without_a_late_party(serve):
    job = write_job(parties=["north", "south", "west"], quorum=2, deadline=8)
    _, address = serve()
    oblige.join(job, [("x", "y")], key="west.key", server=address, detach=True)
    with pytest.warns(oblige.ObligeWarning, match="the job ran without .*south"):
        mine = oblige.join(job, BANKS["north"], key="north.key", server=address, source="oscar")
    assert by_vertex(mine, "hops") == {"mallory": None, "ann": 1, "oscar": 0}
    origin = [mine.provenance[key] for key in ["name", "fingerprint", "parties", "absent"]]
    assert origin == ["Trial", job.fingerprint, ["north", "west"], ["south"]]
    with pytest.raises(oblige.ServerError, match="missed the run"):
        oblige.join(job, BANKS["south"], key="south.key", server=address)


def test_limits_are_worked_out_from_memory():
    job = write_job(server_memory="2GiB")
    printed = command(
        "job init bfs --name Trial --party north.pub south.pub --platform simulated "
        "--iterations 10 --server-memory 2GiB --results all --release values"
    )

    def limits(text):
        return re.findall(r"^(?:vertices|slots) = \d+", text, re.M)

    assert limits(job.to_toml()) == limits(printed) != []
    assert limits(job.renew(server_memory="4GiB").to_toml()) != limits(printed)


def test_a_server_that_is_absent_or_proves_too_little(serve):
    job = write_job()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(oblige.ServerError, match="check server=, or raise wait="):
            oblige.join(job, BANKS["north"], key="north.key", server=address, wait=0.2)
    tdx = oblige.Job(Path(__file__).parents[2] / "tests/deploy/samples/tdx-1.toml")
    with pytest.raises(oblige.ServerError):
        oblige.verify(tdx, Path(__file__).parents[2] / "tests/deploy/samples/evidence-1.json")


def test_the_command_has_its_exit_statuses():
    Path("a.csv").write_text("from,to\n1,2\n2,3\n")
    for line, status, text in [
        ("--version", 0, f"oblige {oblige.__version__}"),
        ("run wcc absent.csv", 1, "no such file"),
        ("run --nonsense", 2, "Usage: oblige run"),
        ("run pagerank a.csv --max-iterations 1", 3, "raise --max-iterations"),
        ("audit", 2, "give --binary"),
    ]:
        ran = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True)
        assert (ran.returncode, text in ran.stdout + ran.stderr) == (status, True), ran


def test_a_party_gets_what_the_rules_give_it(serve):
    steps = oblige.Step("bfs", release="bands:1,2", least_sources=1)
    job = write_job(steps, parties=["north"], results="own")
    _, address = serve()
    payments = pl.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4]})
    own = pl.DataFrame({"account": [2, 3, 4]})
    assert oblige.check(job, payments, own=own).own == 3
    mine = oblige.join(job, payments, key="north.key", server=address, sources=[1], own=own)
    assert by_vertex(mine, "hops_band") == {1: None, 2: 2, 3: 1, 4: 0}
    assert by_vertex(mine, "withheld") == {1: "not-own", 2: None, 3: None, 4: None}


def test_a_verdict_neither_stops_the_confirmation_nor_loses_results(serve):
    job = write_job("bfs,degrees", parties=["north"])
    server, address = serve()
    warnings.simplefilter("error", oblige.WithheldWarning)
    with pytest.raises(oblige.WithheldWarning, match="no party marked a source") as caught:
        oblige.join(job, BANKS["north"], key="north.key", server=address, confirm=True)
    assert caught.value.results.withheld == {"bfs": "no-sources"}
    assert by_vertex(caught.value.results, "in_degree")["ann"] == 2
    assert server.wait(timeout=60) == 0
