"""The example notebooks run from top to bottom with no warning, and are stored bare."""

import json
from pathlib import Path

import pytest

from tests.widgets.lab import jupyter_environment, needs_notebook_extra

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# An explorer shows its mistakes instead of raising them, so a cell would pass with one.
NO_EXPLORER_FAILED = """
from nexus_framework.widgets import Explorer

assert not [each.error for each in globals().values() if isinstance(each, Explorer) and each.error]
"""


def test_the_manual_lists_every_notebook():
    manual = (NOTEBOOKS[0].parents[1] / "docs/notebook.md").read_text(encoding="utf-8")
    assert [path.stem for path in NOTEBOOKS if f"`{path.stem}`" not in manual] == []


@each_notebook
def test_a_notebook_is_stored_without_outputs_or_widget_state(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    assert "widgets" not in notebook["metadata"]
    assert not any(cell.get("outputs") for cell in notebook["cells"])


@pytest.mark.notebooks
@needs_notebook_extra
@each_notebook
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    for name, value in jupyter_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell(NO_EXPLORER_FAILED))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("data" in output for output in outputs)
    assert not [output.text for output in outputs if output.get("name") == "stderr"], "a warning"
