"""The reruns of the papers' tables, set against the printed figures.

Run `python studies/against_papers.py`. It reads `printed.csv` and the table beside each spec. A figure agrees
if it lies within three standard errors of ours, which allow for the paper's own replicates and its rounding.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent
KEYS = ["truth", "n", "method", "of"]


def ours(spec: str, design: str) -> pd.DataFrame:
    """A row for each figure, with its Monte Carlo error."""
    table = pd.read_csv(FOLDER / f"{spec}.csv")
    table = table[table["design"].str.startswith(design)]
    table = table.rename(columns={"parameter": "of", "criterion": "method", "family": "of"})
    figures = [
        table[KEYS].assign(figure=name, ours=table[name], error=table[f"{name}_mcse"])
        for name in ("bias", "mse", "share")
        if name in table
    ]
    return pd.concat(figures)


def judged(printed: pd.DataFrame) -> pd.DataFrame:
    spec, design = printed[["spec", "design"]].iloc[0]
    both = printed.merge(ours(spec, design), on=[*KEYS, "figure"], validate="1:1")
    assert len(both) == len(printed)
    # The paper's error is taken to be ours. A share that we never or always saw still has some.
    error = np.where(both["figure"] == "share", np.maximum(both["error"], 0.005), both["error"])
    slack = 3 * np.sqrt(2) * error + both["rounding"]
    return both.assign(agrees=np.isfinite(both["ours"]) & ((both["ours"] - both["printed"]).abs() <= slack))


if __name__ == "__main__":
    tables = pd.read_csv(FOLDER / "printed.csv").groupby(["spec", "design"], sort=False)
    every = pd.concat(judged(printed) for _, printed in tables)
    agreement = every.groupby(["spec", "table", "method"], sort=False)["agrees"].agg(["sum", "size"])
    print(agreement.set_axis(["agree", "of"], axis=1).to_string())
