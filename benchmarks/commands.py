"""Whole commands, from the start of Python to its end."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import bayespareto as bp

from .measure import Row, in_turn

SCRIPT = "a hand-written PyMC script, warm cache"


def rows() -> Iterator[Row]:
    def python(*arguments: object):
        return lambda _: subprocess.run(
            [sys.executable, *map(str, arguments)], check=True, capture_output=True
        )

    file = bp.datasets.path("bladder_cancer")
    with tempfile.TemporaryDirectory() as folder:
        fit, report, script = in_turn(
            python("-m", "bayespareto", "fit", file, "--family", "power_lomax"),
            python("-m", "bayespareto", "report", file, "-o", Path(folder, "report.html")),
            python(Path(__file__).with_name("by_hand.py"), file),
            rounds=3,
        )
        yield Row("`bayespareto fit` on bladder_cancer", SCRIPT, fit, script, 0.5, at_most=True)
        yield Row("`bayespareto report`, seven families", SCRIPT, report, script, 2, at_most=True)
