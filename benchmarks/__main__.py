"""Print the table that docs/performance.md holds. Name groups to run only those."""

import importlib
import os
import platform
import sys
from importlib import metadata

GROUPS = (
    "posteriors",
    "checks",
    "regression",
    "composed",
    "averages",
    "years",
    "large",
    "classical",
    "commands",
    "reading",
    "studies",
)
PACKAGES = ("numpy", "scipy", "pandas", "pymc", "nutpie", "lifelines", "surpyval", "gemact", "aggregate")

versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
print(f"Python {platform.python_version()} on {os.cpu_count()} cores, with {versions}.\n")
print("| Work | Against | Ours | Theirs | Ratio | Target |\n|---|---|---:|---:|---:|---|")
for group in sys.argv[1:] or GROUPS:
    for row in importlib.import_module(f"benchmarks.{group}").rows():
        print(row.markdown(), flush=True)
