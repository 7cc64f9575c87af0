"""A standing job over loopback: uploads, asks, results and receipts."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest
from conftest import BANKS, by_vertex, command, write_job

import oblige

# Every job here is simulated, and says so.
pytestmark = pytest.mark.filterwarnings("ignore::oblige.ObligeWarning")


def test_the_page_has_the_purpose_and_the_end():
    job = write_job(runs=2, expires=dt.date(2999, 3, 31), purpose="Finding mules")
    assert job.is_standing
    assert "Purpose: Finding mules" in job.show()
    assert "2999-03-31T23:59:59Z" in job.show()
    assert job.show(full=True) == command("job show job.toml --full") != job.show()


def test_parties_upload_once_and_ask_until_their_runs_are_spent(serve):
    job = write_job(runs=2, expires=dt.timedelta(hours=1))
    _, address = serve()
    for name, edges in BANKS.items():
        Path(f"{name}.toml").write_text(
            f"job = 'job.toml'\nkey = '{name}.key'\nserver = '{address}'\nout = 'results'\n"
        )
        assert oblige.join(graph=edges, config=f"{name}.toml") is None
    later = oblige.collect(config="south.toml", follow=True)
    assert oblige.ask(config="north.toml", source="mallory") == 1
    assert by_vertex(next(later), "hops") == {"ann": 1, "bob": 2, "oscar": 3}

    oblige.join(job, [("mallory", "bob")], key="north.key", server=address)
    assert oblige.ask(config="north.toml", sources=["mallory"]) == 2
    assert by_vertex(next(later), "hops") == {"ann": None, "bob": 1, "oscar": 2}
    with pytest.raises(oblige.ServerError, match="all the runs"):
        oblige.ask(config="north.toml", source="mallory")

    first, second = oblige.collect(config="north.toml")
    assert by_vertex(first, "hops") == {"mallory": 0, "ann": 1, "oscar": 3}
    assert by_vertex(second, "source") == {"mallory": True, "bob": False}
    assert (second.provenance["run"], second.provenance["asked_by"]) == (2, "north")
    assert oblige.collect(config="north.toml") == []

    receipt = min(Path("results").glob("south-*.receipt.json"))
    assert oblige.verify(job, receipt)["asked by"] == "north"
    shown = oblige.verify(job, receipt, BANKS["north"][::-1], party="north", source="mallory")
    assert (shown["filters"], shown["ask"]) == ("none", "north asked exactly this")
    with pytest.raises(oblige.UntrustedError, match="not what north sent"):
        oblige.verify(job, receipt, BANKS["north"][:1], party="north")


def test_collected_ids_have_the_type_of_the_upload(serve):
    job = write_job("degrees", parties=["north"])
    server, address = serve()
    edges = pd.DataFrame({"from": [7, 8], "to": [8, 9]}, dtype="int16")
    oblige.join(job, edges, key="north.key", server=address, detach=True)
    (results,) = oblige.collect(job, out="results", key="north.key", server=address)
    assert results.to_pandas()["vertex"].dtype == "int16"
    assert results.to_dict()["vertex"] == [7, 8, 9]
    assert server.wait(60) == 0
