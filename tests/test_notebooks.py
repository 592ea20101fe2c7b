import nbformat
import pytest

from scripts.notebooks import FOLDER, executed

EACH = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@EACH
def test_a_notebook_is_small_and_stored_with_its_pictures(path):
    assert path.stat().st_size < 300_000
    assert any("image/png" in output.get("data", {}) for output in outputs(nbformat.read(path, as_version=4)))


@pytest.mark.slow
@EACH
def test_a_notebook_runs_without_a_warning_of_ours(path):
    said = [output["text"] for output in outputs(executed(path)) if output.get("name") == "stderr"]
    assert [text for text in said if "bayespareto" in text.lower()] == []
