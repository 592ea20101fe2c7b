"""Long work shows its progress, and stops on Ctrl-C."""

import os
import select
import signal
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest

from scripts.notebooks import executed


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("command", "label"),
    [("fit", b"Sampling"), pytest.param("estimate", b"Estimating", marks=pytest.mark.slow)],
)
def test_a_long_command_shows_a_bar_and_stops_cleanly(tmp_path, command, label):
    rng, file = np.random.default_rng(1), tmp_path / "lots.csv"
    table = {"hours": rng.pareto(2, 40_000), "x": rng.random(40_000), "lot": np.arange(40_000) % 2000}
    pd.DataFrame(table).to_csv(file, index=False)
    ours, theirs = os.openpty()
    line = [command, file, "--value", "hours", "--family", "lomax", "--formula", "x + (1 + x | lot)"]
    with subprocess.Popen(
        [sys.executable, "-m", "bayespareto", *line],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        shown = b""
        while label not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=30)[0], process.returncode) == (b"", 130)
    while select.select([ours], [], [], 0)[0]:
        shown += os.read(ours, 4096)
    assert label in shown
    assert b"Traceback" not in shown


@pytest.mark.slow
def test_a_notebook_shows_a_line_and_clears_it(tmp_path):
    code = """
import time
from bayespareto.progress import progress
shown = []
get_ipython().display_pub.publish = lambda data, **_: shown.append(data["text/plain"])
with progress("Sampling") as advance:
    advance(0.4)
    time.sleep(1.5)
print(shown[0][:14], repr(shown[-1]))
"""
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "long.ipynb")
    assert executed(tmp_path / "long.ipynb").cells[0].outputs[0]["text"] == "Sampling: 40%, ''\n"
