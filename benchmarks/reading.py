"""Reading long files and wide ones."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bayespareto as bp

from .measure import Row, in_turn

LOSSES = bp.distribution("lomax", alpha=2, scale=1000)


def _clean(file: Path) -> Row:
    data = bp.simulate(LOSSES, 10**6, bp.RandomCensoring(0.3), seed=1)
    pd.DataFrame({"paid": data.lower.round(2), "closed": data.exact * 1}).to_csv(file, index=False)
    times = in_turn(
        lambda _: bp.read(file, value="paid", event="closed"), lambda _: pd.read_csv(file), rounds=15
    )
    return Row("`read`, a clean CSV of 1e6 rows", "`pandas.read_csv`", *times, 2, at_most=True)


def _dated(file: Path, form: str, what: str) -> Row:
    seconds = np.random.default_rng(1).integers(0, 2500 * 86_400, (2, 10**6))
    start = pd.Series(pd.Timestamp("2015-01-01") + pd.to_timedelta(seconds[0], "s"))
    end = start + pd.to_timedelta(seconds[1], "s")
    pd.DataFrame({"start": start, "end": end.where(end < "2024-01-01")}).to_csv(
        file, index=False, date_format=form
    )
    times = in_turn(
        lambda _: bp.read(file, start="start", end="end", as_of="2024-01-01"),
        lambda _: pd.read_csv(file, parse_dates=["start", "end"], date_format=form),
        rounds=3,
    )
    against = "`pandas.read_csv` with `parse_dates`, told the format"
    return Row(f"`read`, 1e6 rows with two columns of {what}", against, *times, 3, at_most=True)


def _wide(folder: Path, rows: int, columns: int) -> Row:
    files = [folder / "wider.csv", folder / "wide.csv"]
    for file, width in zip(files, (10 * columns, columns)):
        cells = LOSSES.rvs(rows * width, seed=1).reshape(rows, width).round(2)
        pd.DataFrame(cells).add_prefix("x").to_csv(file, index=False)
    times = in_turn(*(lambda _, file=file: bp.read(file, value="x0") for file in files), rounds=3)
    return Row(
        f"`read`, {rows:,} rows of {10 * columns:,} columns", f"{columns:,} columns", *times, 12, at_most=True
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "records.csv")
        yield _clean(file)
        yield _dated(file, "%Y-%m-%d", "ISO dates")
        yield _dated(file, "%d/%m/%Y", "dates, day first")
        yield _dated(file, "%m/%d/%Y %H:%M:%S", "dates and times, month first")
        yield _wide(Path(folder), 30, 250)
        yield _wide(Path(folder), 1000, 500)
