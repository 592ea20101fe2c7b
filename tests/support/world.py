"""A simulated world of years, regions, causes, thresholds and limits, in which every answer can be counted.

A `World` is drawn at random. It records some years as a user would have them, and keeps many more units
unrecorded, on which any answer is counted. Regions and perils always differ in number. They differ in size
only where the analysis will allow for that, so the family is true and an answer has no excuse to miss.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayespareto as bp

YEARS = np.arange(2011, 2019)
RATE = 400
"""Of all units, recorded or not, in a year with an exposure of 1."""
UNITS_TO_COUNT = 200_000
HIGHEST_THRESHOLD = 60
LIMIT = 400
_THRESHOLDS = {
    "none": lambda units: np.zeros(len(units)),
    "common": lambda units: np.full(len(units), 20.0),
    "by year": lambda units: np.interp(units["year"], YEARS[[0, -1]], [HIGHEST_THRESHOLD, 20]),
    "by region": lambda units: np.where(units["region"] == "south", HIGHEST_THRESHOLD, 20.0),
}


@dataclass(frozen=True)
class World:
    measure: str
    thresholds: str
    has_period: bool
    has_limit: bool
    growth: float
    regions_differ: bool
    causes_differ: bool

    @classmethod
    def drawn(cls, rng, regions_differ, causes_differ):
        return cls(
            measure=str(rng.choice(["losses", "lives"], p=[0.6, 0.4])),
            thresholds=str(rng.choice(list(_THRESHOLDS))),
            has_period=rng.random() < 0.7,
            has_limit=rng.random() < 0.5,
            growth=float(rng.choice([1, 1.1])),
            regions_differ=regions_differ,
            causes_differ=causes_differ,
        )

    @property
    def family(self):
        return "lomax" if self.measure == "losses" else "weibull"

    @property
    def exposure(self):
        """Of each recorded year. That of the year asked about is 1."""
        return self.growth ** (YEARS - YEARS[-1] - 1.0)

    def units(self, size, rng):
        """A loss has one cause. A life is the first of two, and has a column for each."""
        is_south = rng.random(size) < 0.3
        scale = np.where(is_south & self.regions_differ, 250.0, 100.0)
        if self.measure == "losses":
            is_a = rng.random(size) < 0.4
            value = scale * np.where(is_a & self.causes_differ, 4, 2) * rng.pareto(2.5, size)
            by_cause = {}
        else:
            a = 1.3 * scale * rng.weibull(0.8 if self.causes_differ else 2, size)
            b = scale * rng.weibull(2, size)
            is_a = a < b
            value = np.minimum(a, b)
            by_cause = {"a": a, "b": b}
        labels = {"region": np.where(is_south, "south", "north"), "cause": np.where(is_a, "a", "b")}
        return pd.DataFrame({"value": value, **labels, **by_cause})

    def listing(self, rng):
        """The units that were recorded, each with its year and its threshold."""
        years = np.repeat(YEARS, rng.poisson(RATE * self.exposure))
        units = self.units(years.size, rng).assign(year=years)
        units["threshold"] = _THRESHOLDS[self.thresholds](units)
        return units[units["value"] > units["threshold"]]

    def data(self, listing):
        return bp.Data(
            listing["value"],
            truncated_below=listing["threshold"],
            limit=LIMIT if self.has_limit else None,
            cause=listing["cause"],
            period=listing["year"] if self.has_period else None,
            covariates=listing[["region"]],
            measure=self.measure,
        )
