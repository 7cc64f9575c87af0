"""A folder of its own for each test, the `oblige` command, and a server on loopback."""

import csv
import io
import re
import subprocess
import sys
from pathlib import Path

import pytest

import oblige

COMMAND = str(Path(sys.executable).with_name("oblige"))
ROOT = Path(__file__).parents[2]
BANKS = {
    "north": [("mallory", "ann"), ("oscar", "ann")],
    "south": [("ann", "bob"), ("bob", "oscar")],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line):
    """Run the command, and give what it printed."""
    ran = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def by_vertex(results, column):
    columns = results.to_dict()
    return dict(zip(columns["vertex"], columns[column], strict=True))


def write_job(algorithms="bfs", parties=("north", "south"), **options):
    """Unless the options say otherwise, the job gives every party all values."""
    options = {"results": "all", "release": "values", **options}
    keys = [oblige.keygen(party).public_file for party in parties]
    with pytest.warns(oblige.ObligeWarning):
        job = oblige.Job.init(
            algorithms, name="Trial", party=keys, platform="simulated", iterations=10, **options
        )
    job.save("job.toml")
    return job


@pytest.fixture
def start():
    """Start processes, which are ended with the test."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        started.append(subprocess.Popen(arguments, text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def serve(start):
    """Start the server of job.toml, and give its process and its address."""

    def serve():
        server = start(COMMAND, "serve", "job.toml", "--listen", "127.0.0.1:0")
        for line in server.stderr:
            if address := re.search(r"127\.0\.0\.1:\d+", line):
                return server, address[0]
        pytest.fail("the server did not listen")

    return serve
