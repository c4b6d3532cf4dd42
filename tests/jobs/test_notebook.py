"""The example notebook runs in a real kernel, and its results show themselves."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

from tests.helpers import ROOT, contents

_SLOW_RUN = """
import time

class Slow(backtester.Strategy):
    def on_quote(self, market, book):
        time.sleep(0.8)

_ = backtester.run(config, set={"strategies": [Slow], "period.end": "2001-01-05"})
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_example_notebook_runs_and_writes_nothing(tmp_path, monkeypatch):
    project = tmp_path / "project"
    for folder in ("data", "notebooks"):
        shutil.copytree(ROOT / folder, project / folder)
    for variable in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    before = contents(project)
    notebook = nbformat.read(project / "notebooks/from_files_to_a_study.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(_SLOW_RUN))
    client = NotebookClient(notebook, timeout=300, config=Config({"KernelManager": {"ip": "127.0.0.1"}}))
    updates, update = [], client._update_display_id

    def note_update(display_id, message):
        updates.append(message["content"]["data"]["text/html"])
        update(display_id, message)

    monkeypatch.setattr(client, "_update_display_id", note_update)
    client.execute(cwd=project / "notebooks")

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    html = "".join(each.get("text/html", "") for each in shown)
    assert sum("image/png" in each for each in shown) == 4
    assert all(
        text in html
        for text in (
            "Backtest on simulated data",
            "WideGap: passed",
            "the best points",
            "Daigler and Nurawan",
        )
    )
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    assert any('max="4"></progress> Days' in each for each in updates)
    assert contents(project) == before
