"""The notebook runs, and shows what its text says."""

import nbformat
from conftest import ROOT
from nbclient import NotebookClient

CHECKS = """
means = scores.groupby("bank").mean()
gains = means.iloc[:, -1] - means["alone"]
assert gains.min() > 0.03 and gains.idxmax() == "west", means
assert (held["jointly"] > 2 * held["alone"]).all(), held
assert set(files["mules"]["account"]) <= set(pd.concat(jointly.values())["account"])
assert hits.query("planted")["round_trip"].any() and hits.query("planted")["parallel_routes"].any()
"""


def test_the_notebook(monkeypatch):
    # Small classifiers are faster on one thread, and the study on AMLSim takes too long.
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.delenv("OBLIGE_TEST_DATA", raising=False)
    notebook = nbformat.read(ROOT / "examples/fraud.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS))
    cells = NotebookClient(notebook, timeout=600).execute().cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert sum("<svg" in output.get("data", {}).get("text/html", "") for output in outputs) == 1
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
