"""Whole commands, from the start of Python to its end."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import bayespareto as bp

from .measure import Row, in_turn

SCRIPT = "a hand-written PyMC script, warm cache"
_AS_INSTALLED = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
"""An installed package has its bytecode, as the peers do."""


def rows() -> Iterator[Row]:
    def python(*arguments: object):
        return lambda _: subprocess.run(
            [sys.executable, *map(str, arguments)], check=True, capture_output=True, env=_AS_INSTALLED
        )

    file, fans = bp.datasets.path("bladder_cancer"), bp.datasets.path("generator_fans")
    by_hand = Path(__file__).with_name("by_hand.py")
    with tempfile.TemporaryDirectory() as folder:
        fit, imports, script, report, fans_script = in_turn(
            python("-m", "bayespareto", "fit", file, "--family", "power_lomax"),
            python("-c", "import numpy, pandas, scipy.optimize, scipy.special"),
            python(by_hand, "power_lomax", file),
            python("-m", "bayespareto", "report", "example:generator_fans", "-o", Path(folder, "r.html")),
            python(by_hand, "lomax", fans),
            rounds=3,
        )
        yield Row("`bayespareto fit` on bladder_cancer", SCRIPT, fit, script, 0.5, at_most=True)
        yield Row(
            "The same",
            "importing NumPy, pandas and SciPy's `special` and `optimize`",
            fit,
            imports,
            1.3,
            at_most=True,
        )
        yield Row("`bayespareto report` on generator_fans", SCRIPT, report, fans_script, 1, at_most=True)
