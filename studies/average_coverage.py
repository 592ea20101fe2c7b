"""The coverage and the width of an average's 95% intervals, beside those of the best single family.

Run `python studies/average_coverage.py`. Each finished cell is added to the CSV file beside it, from which a
rerun goes on.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from true_laws import FOREIGN, OURS, TUNING

import bayespareto as bp
from bayespareto.likelihood.terms import pointwise
from bayespareto.posterior.posterior import fit_of

TABLE = Path(__file__).with_suffix(".csv")
REPLICATES = 200
LEVELS = np.array([0.1, 0.5, 0.99, 0.999])
LAWS = OURS | FOREIGN | TUNING
FOUR = ("Log-logistic 2.5", "Weibull 1.5", "Half Student 3", "Gamma and Weibull")
CELLS = [
    *((law, "complete", 200) for law in (*OURS, *FOREIGN)),
    *((law, "complete", 200) for law in list(TUNING)[:7]),
    *((law, design, 200) for design in ("censored", "truncated") for law in FOUR),
    *((law, "complete", rows) for rows in (50, 2000) for law in FOUR),
    *((law, "stopped", 200) for law in FOUR),
]


def sample(law, design: str, rows: int, rng: np.random.Generator) -> tuple[bp.Data, np.ndarray]:
    """Some data, and the true quantiles of the values that they stand for."""
    kept = 0.5 if design == "truncated" else 1.0
    values = law.isf(kept * rng.random(rows))
    truth = law.isf(kept * (1 - LEVELS))
    if design == "truncated":
        return bp.Data(values, truncated_below=float(law.isf(kept))), truth
    # Either way 40% are censored: at random, with a hazard in proportion to that of failure; or at one time.
    ends = {"censored": law.isf(rng.random(rows) ** 1.5), "stopped": law.isf(0.4)}.get(design, np.inf)
    return bp.Data(np.minimum(values, ends), event=values <= ends), truth


def best_family(post: bp.Average):
    """The whole family among the candidates that predicts all the rows best, by leave-one-out."""

    def elpd(candidate) -> float:
        drawn = fit_of(candidate)
        loglik = pointwise(drawn.law.family, post.data, *drawn.law.take(np.arange(300)).values)
        return -np.log(np.average(np.exp(-loglik), axis=0, weights=drawn.weights[:300])).sum()

    return max((fit for label, fit in post.candidates.items() if " over " not in label), key=elpd)


def replicate(name: str, design: str, rows: int, seed: int) -> np.ndarray:
    """For each level: whether each interval covers, the log of its ratio, and whether the average warns."""
    data, truth = sample(LAWS[name], design, rows, np.random.default_rng(seed))
    entry = data.truncated_below[0] or None
    figures = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bp.BayesParetoWarning)
        post = bp.fit(data, seed=seed, draws=1000)
        of_fit = len(caught)
        average, single = (fit.truncate(entry) if entry else fit for fit in (post, best_family(post)))
        for level, true in zip(LEVELS, truth):
            del caught[of_fit:]
            ends = [average.quantile(level).interval(), single.quantile(level).interval()]
            warned = any(issubclass(each.category, bp.BayesParetoWarning) for each in caught)
            figures.append(
                [*(low <= true <= high for low, high in ends), *np.diff(np.log(ends))[:, 0], warned]
            )
    return np.array(figures)


def cell(name: str, design: str, rows: int) -> pd.DataFrame:
    first = zlib.crc32(f"{name} {design} {rows}".encode())
    figures = np.array([replicate(name, design, rows, first + i) for i in range(REPLICATES)])
    # An interval that is infinite at both ends counts as infinitely wide.
    shares = figures.mean(axis=0)
    widths = np.median(np.where(np.isnan(figures), np.inf, figures), axis=0)
    columns = {
        "law": name, "design": design, "rows": rows, "level": LEVELS, "coverage": shares[:, 0],
        "single_coverage": shares[:, 1], "width": widths[:, 2], "single_width": widths[:, 3],
        "warned": shares[:, 4],
    }  # fmt: skip
    return pd.DataFrame(columns).round(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=-1)
    tables = [pd.read_csv(TABLE)] if TABLE.exists() else []
    done = {tuple(row) for table in tables for row in table[["law", "design", "rows"]].to_numpy()}
    pool = Parallel(parser.parse_args().workers, return_as="generator")
    for table in pool(delayed(cell)(*arguments) for arguments in CELLS if arguments not in done):
        tables.append(table)
        pd.concat(tables).to_csv(TABLE, index=False)
    print(pd.concat(tables).to_string(index=False))


if __name__ == "__main__":
    main()
