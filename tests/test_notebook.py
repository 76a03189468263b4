"""The example notebook runs in a real kernel, and shows what its text promises."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]


def test_the_notebook_goes_from_a_series_to_a_diagnosis_dated_plots_and_a_monitor(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "real-interest-rate.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, startup_timeout=300).execute(cwd=ROOT / "examples")
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    shown = [[output["data"] for output in cell.outputs if "data" in output] for cell in cells]
    # Unpacking also checks that no figure is shown twice.
    _, (diagnosis,), (chart,), (regimes,), _, (monitored,), (alarms,) = shown
    assert "There is a break at 1980Q4" in diagnosis["text/html"]
    assert len(diagnosis["text/plain"]) < 300
    assert "1980Q4" in regimes["text/html"]
    assert "alarm" in monitored["text/html"]
    assert "image/png" in chart
    assert "image/png" in alarms
