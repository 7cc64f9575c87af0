"""Ctrl-C, progress bars and forks, each in a process of its own."""

import os
import signal
import subprocess
import sys

import nbformat
import pytest
from conftest import write_job
from nbclient import NotebookClient

pty = pytest.importorskip("pty")

# Only Ctrl-C ends these.
ENDLESS_RUN = "oblige.run('pagerank', {'a': [(1, 2)]}, iterations=4_000_000_000)"
ENDLESS_WAIT = "oblige.join('job.toml', [(1, 2)], key='north.key', server=sys.argv[1])"


def read_until(descriptor, text):
    seen = b""
    while text not in seen:
        seen += os.read(descriptor, 4096)
    return seen


@pytest.mark.parametrize(
    ("call", "progress"), [(ENDLESS_RUN, b"] pagerank, iteration"), (ENDLESS_WAIT, b"] waiting")]
)
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_work(call, progress, start, serve):
    write_job()
    _, address = serve()
    script = f"""
import os, signal, sys, time, oblige
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    {call}
except KeyboardInterrupt:
    while os.path.exists("/proc/self/task") and len(os.listdir("/proc/self/task")) > 1:
        time.sleep(0.01)
    print(oblige.run("bfs", [(1, 2)], source=1)["edges"].to_dict()["hops"])
"""
    screen, terminal = pty.openpty()
    python = start(sys.executable, "-c", script, address, stderr=terminal)
    os.close(terminal)
    read_until(screen, progress)
    python.send_signal(signal.SIGINT)
    assert python.communicate(timeout=60)[0] == "[0, 1]\n"
    os.close(screen)


def test_ctrl_c_stops_the_command(serve):
    write_job()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    server, _ = serve()
    signal.signal(signal.SIGINT, before)
    server.send_signal(signal.SIGINT)
    assert server.wait(timeout=60) != 0


def test_a_notebook_shows_progress_and_then_takes_it_away():
    # The kernel is interrupted as soon as the bar is up.
    source = f"""
import os, signal, oblige, IPython.display
shown, display = [], IPython.display.display
def spy(content, **options):
    shown.append(content["text/html"])
    handle = display(content, **options)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    return handle
IPython.display.display = spy
signal.signal(signal.SIGALRM, signal.default_int_handler)
try:
    {ENDLESS_RUN}
except KeyboardInterrupt:
    print(shown[0])
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    bar, printed = NotebookClient(notebook, timeout=120).execute().cells[0].outputs
    assert printed.text.startswith("<progress></progress> ")
    assert bar.data["text/html"] == ""


def test_a_fork_can_run_a_job_too():
    script = """
import os, sys, oblige
hops = lambda: oblige.run("bfs", [(1, 2)], source=1)["edges"].to_dict()["hops"]
hops()
if os.fork() == 0:
    os._exit(hops() != [0, 1])
assert os.wait()[1] == 0
assert not {"numpy", "pandas", "polars", "pyarrow", "networkx"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
