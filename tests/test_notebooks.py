import nbformat
import pytest

from scripts.notebooks import FOLDER, executed
from tests.support.marks import sweep

PATHS = sorted(FOLDER.glob("*.ipynb"))
EACH = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
IN_CI = ("01_first_posterior", "10_a_model_of_your_own", "12_a_year_with_no_family", "14_cure_and_causes")


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@EACH
def test_a_notebook_is_small_and_stored_with_its_pictures(path):
    assert path.stat().st_size < 300_000
    assert any("image/png" in output.get("data", {}) for output in outputs(nbformat.read(path, as_version=4)))


@EACH
def test_a_notebook_explains_itself_and_was_run_in_order(path):
    cells = nbformat.read(path, as_version=4).cells
    assert sum(len(cell.source.split()) for cell in cells if cell.cell_type == "markdown") >= 300
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


@pytest.mark.parametrize("name", sweep((path.stem for path in PATHS), slow=IN_CI))
def test_a_notebook_runs_without_a_warning_of_ours(name):
    path = FOLDER / f"{name}.ipynb"
    said = [output["text"] for output in outputs(executed(path)) if output.get("name") == "stderr"]
    assert [text for text in said if "bayespareto" in text.lower()] == []
