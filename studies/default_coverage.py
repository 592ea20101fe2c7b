"""The coverage of default-prior 95% HPD intervals at fixed true values, where few units fail.

Run `python studies/default_coverage.py`. Each finished cell is added to the CSV file beside it,
from which a rerun goes on.
"""

import argparse
import itertools
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import bayespareto as bp

TABLE = Path(__file__).with_suffix(".csv")
REPLICATES = 300
SHAPES = {  # the name of the shape, and then a heavy and a light value
    "weibull": ("shape", 0.35, 3.0),
    "lognormal": ("sigma", 3.0, 0.4),
    "loglogistic": ("shape", 0.6, 5.0),
    "lomax": ("alpha", 0.7, 5.0),
}
# Failures among units, in a test that stops at the last of them; or the top 5% of a distribution.
DESIGNS = [
    "5 of 30", "5 of 1000", "5 of 100000", "20 of 30", "20 of 1000", "20 of 100000", "100 of 100000",
    "500 of 1000", "500 of 100000", "30 top", "500 top",
]  # fmt: skip


def replicate(family: str, shape: float, design: str, seed: int) -> tuple[bool, bool, bool]:
    """Whether the intervals of the shape and of a middling quantile cover, and whether the fit warns."""
    name = SHAPES[family][0]
    size = int(design.split()[0])
    law = bp.distribution(family, scale=1000, **{name: shape})
    if design.endswith("top"):
        threshold = float(law.quantile(0.95))
        data = bp.simulate(law, size, bp.Truncation(lower=threshold), seed=seed)
    else:
        data = bp.simulate(law, int(design.split()[-1]), bp.TypeII(size), seed=seed)

    def middle(of):
        return (
            of.truncate(lower=threshold).median()
            if design.endswith("top")
            else of.quantile(size / data.n / 2)
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        post = bp.fit(data, family, seed=seed, draws=2000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (low, high), (first, last) = post[name].hpd(), middle(post).hpd()
    return low <= shape <= high, first <= middle(law) <= last, bool(caught)


def cell(family: str, shape: float, design: str) -> dict[str, object]:
    first = zlib.crc32(f"{family} {shape} {design}".encode())
    shares = np.mean([replicate(family, shape, design, first + i) for i in range(REPLICATES)], axis=0)
    figures = dict(zip(("shape", "quantile", "warned"), shares.round(3)))
    return {"family": family, "true": shape, "design": design, **figures}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=-1)
    rows = pd.read_csv(TABLE).to_dict("records") if TABLE.exists() else []
    done = {(row["family"], row["true"], row["design"]) for row in rows}
    laws = [(family, shape) for family, (_, *shapes) in SHAPES.items() for shape in shapes]
    waiting = [
        (*law, design) for design, law in itertools.product(DESIGNS, laws) if (*law, design) not in done
    ]
    pool = Parallel(parser.parse_args().workers, return_as="generator")
    for row in pool(delayed(cell)(*arguments) for arguments in waiting):
        rows.append(row)
        pd.DataFrame(rows).to_csv(TABLE, index=False)
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
