"""Run notebooks afresh and store their outputs: those named, or else all."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"


def executed(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        # This Python, whatever kernels are installed, and pictures in the notebook.
        client = NotebookClient(
            notebook, timeout=900, record_timing=False, resources={"metadata": {"path": folder}}
        )
        client.km = AsyncKernelManager(transport="ipc", ip=str(Path(folder, "kernel")))
        client.km.kernel_spec.argv[0] = sys.executable
        client.execute(
            cleanup_kc=True, env={**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        )
    return notebook


def without_warnings(notebook):
    """Other packages' warnings name paths of the machine. A test checks that none is ours."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(FOLDER.glob("*.ipynb")):
        nbformat.write(without_warnings(executed(path)), path)
