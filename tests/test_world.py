"""Random combinations of roles and features, each of which gives the counted answer or a clear refusal.

To add a feature, write a step that does it to the `Case` twice: to its data or posterior, and to its units
by plain selection. Put the step in `FEATURES`. To add a question, put it in `QUESTIONS`. A combination that
has no meaning goes in `REFUSALS`, with the cases in which it may be refused.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.notices import held_back
from tests.support.marks import sweep
from tests.support.world import HIGHEST_THRESHOLD, RATE, UNITS_TO_COUNT, YEARS, World

LAYER = (HIGHEST_THRESHOLD + 10, 150)
WIDEST = 0.25
"""An answer whose logarithm has a larger standard deviation would test nothing."""


@dataclass
class Case:
    """`listing` has the recorded rows that the answers are of, and `units` those on which they are counted.

    The year's events are the units over `lowest`.
    """

    world: World
    features: set
    rng: np.random.Generator
    folder: object
    listing: pd.DataFrame
    units: pd.DataFrame
    data: bp.Data
    post: bp.Posterior = None
    at: dict = None
    lowest: float = 0.0
    asked: list = field(default_factory=list)

    def has(self, *features):
        return self.features.issuperset(features)

    def keep(self, condition):
        self.listing = self.listing.query(condition)
        self.units = self.units.query(condition)

    def fitted(self, data):
        family = None if self.has("average") else self.world.family
        return bp.fit(data, family, formula="region" if self.has("formula") else None, draws=300, seed=1)

    @property
    def thresholds_differ(self):
        return self.data.truncated_below.min() < self.data.truncated_below.max()


# Features


def above(case):
    case.lowest = float(case.rng.choice([35, HIGHEST_THRESHOLD]))
    case.data = case.data.above(case.lowest)
    case.listing = case.listing[case.listing["value"] > case.lowest]


def for_cause(case):
    if case.has("earliest"):
        return
    case.data = case.data.for_cause("a")
    if case.world.measure == "losses":
        case.keep("cause == 'a'")
    else:
        case.units = case.units.assign(value=case.units["a"])


def fit(case):
    if not case.has("earliest"):
        case.post = case.fitted(case.data)


def earliest(case):
    case.post = bp.earliest({cause: case.fitted(case.data.for_cause(cause)) for cause in "ab"})


def candidate(case):
    if isinstance(case.post, bp.Average):
        case.post = next(iter(case.post.candidates.values()))


def at(case):
    case.at = {"region": str(case.rng.choice(["north", "south"]))}
    case.keep(f"region == '{case.at['region']}'")


def truncate(case):
    lower = float(case.rng.choice([40, HIGHEST_THRESHOLD + 5]))
    case.post = case.post.truncate(lower, at=case.at)
    case.at = None
    case.lowest = max(case.lowest, lower)
    case.keep(f"value > {lower}")


def save_and_load(case):
    case.post.save(case.folder / "post.nc")
    case.post = bp.load(case.folder / "post.nc")


FEATURES = {
    "formula": (None, 0.5),
    "average": (None, 0.15),
    "above": (above, 0.3),
    "for_cause": (for_cause, 0.35),
    "fit": (fit, 1),
    "earliest": (earliest, 0.2),
    "candidate": (candidate, 0.5),
    "at": (at, 0.6),
    "truncate": (truncate, 0.3),
    "save and load": (save_and_load, 0.2),
}
"""In the order in which they act: the step, if it is more than a choice, and the chance that it is taken."""


def features_drawn(rng):
    features = {name for name, (_, chance) in FEATURES.items() if rng.random() < chance}
    if "formula" not in features and rng.random() < 0.9:  # mostly they would only be refused
        features.discard("at")
    return features


# Questions: each gives the posterior of an answer, and a value for each unit whose mean is the counted answer


def paid(values):
    return np.clip(values - LAYER[0], 0, LAYER[1])


def survival_past_the_thresholds(case):
    start, end = LAYER[0], LAYER[0] + 40
    values = case.units["value"]
    return case.post.sf(end, at=case.at) / case.post.sf(start, at=case.at), values[values > start] > end


def layer(case):
    """It is of the values recorded, since what lies below them rests on the family alone."""
    lowest = max(case.lowest, case.listing["threshold"].min())
    values = case.units["value"]
    post = case.post.truncate(lowest, at=case.at)
    return post.layer(*LAYER), paid(values[values > lowest])


def incidence(case):
    if not case.has("earliest"):
        return None
    post = case.post.truncate(LAYER[0], at=case.at)
    return post.incidence("a"), case.units.query(f"value > {LAYER[0]}")["cause"] == "a"


def yearly(source):
    def question(case):
        is_latent = case.has("for_cause") and case.world.measure == "lives" and not case.has("earliest")
        if source == "counts" and is_latent:
            return None  # nobody can count the units that one cause alone would have spared
        lowest = max(case.lowest, case.listing["threshold"].min())
        is_event = case.units["value"] > lowest
        weight = RATE * len(case.units) / UNITS_TO_COUNT
        sizes = {"exposure": case.world.exposure, "next_exposure": 1}
        arguments = {
            "period": sizes,
            "years": {"years": case.world.exposure.sum()},
            "counts": {"counts": [np.count_nonzero(case.listing["year"] == year) for year in YEARS], **sizes},
            "rate": {"rate": weight * is_event.mean()},
        }[source]
        if source == "rate" and case.thresholds_differ and case.has("truncate"):
            arguments = {"rate": weight}  # it is of the window that truncate named
        year = case.post.yearly(**arguments, at=case.at)
        if source == "period":
            return year.rate, weight * is_event
        return year.total(LAYER).mean(), weight * paid(case.units["value"])

    return question


QUESTIONS = {
    "survival": survival_past_the_thresholds,
    "layer": layer,
    "incidence": incidence,
    **{f"yearly by {source}": yearly(source) for source in ("period", "years", "counts", "rate")},
}

REFUSALS = {
    # Perils do not compete.
    "Perils do not compete": lambda case: case.has("earliest") and case.world.measure == "losses",
    # Only a formula tells the regions apart.
    "has no formula": lambda case: case.has("at") and not case.has("formula"),
    # A quantity of one unit is of some region. A year can be of them all.
    "depends on region": lambda case: (
        case.has("formula") and not case.has("at") and not case.asked[-1].startswith("yearly")
    ),
    # Rows are counted over some time.
    "needs the number of events": lambda case: (
        case.asked[-1] == "yearly by period" and not case.world.has_period
    ),
    # Thresholds that differ must be tied to years or to counts.
    "no period to match them": lambda case: case.thresholds_differ and not case.world.has_period,
    # A life that another cause ended is no event of this one.
    "rows of other causes": lambda case: case.has("for_cause") and case.world.measure == "lives",
}
"""The words of an error, and the cases in which it is right."""


def is_unmatched(case):
    """A known rate has no threshold; nor, with no period, has the count of two regions that each have one."""
    is_of_both_regions = case.world.thresholds == "by region" and not case.has("at")
    return case.thresholds_differ and (
        case.asked[-1] == "yearly by rate" or (is_of_both_regions and not case.world.has_period)
    )


WARNINGS = {
    # These are tests at the 1% level, so some of many true cases are bound to have them.
    **dict.fromkeys(("poor-fit", "trend-in-counts", "incomplete-period"), lambda case: True),
    "beyond-data": lambda case: case.has("average") and case.asked[-1] == "incidence",
    "unmatched-threshold": is_unmatched,
    "before-truncation": lambda case: case.data.truncated_below.min() > 0 and case.asked[-1] == "survival",
}
"""The same for warnings. Only an answer with `unmatched-threshold` need not be the counted one."""


def attempt(case, name, action):
    """What an action gives and the codes of its warnings, or None if it was rightly refused."""
    case.asked.append(name)
    with held_back() as notices:
        try:
            result = action(case)
        except bp.InputError as error:
            if any(re.search(words, str(error)) and is_due(case) for words, is_due in REFUSALS.items()):
                return None
            raise
    codes = {notice.code for notice in notices if notice.severity != "note"}
    assert all(code in WARNINGS and WARNINGS[code](case) for code in codes), (name, codes)
    return result, codes


def check(case, name):
    outcome = attempt(case, name, QUESTIONS[name])
    if outcome is None or outcome[0] is None:
        return
    (answer, of_units), codes = outcome
    if "unmatched-threshold" in codes:
        return
    counted = of_units.mean()
    uncertainty = np.hypot(np.log(answer).sd, of_units.std() / np.sqrt(len(of_units)) / counted)
    assert uncertainty < WIDEST, name
    assert abs(np.log(answer.median / counted)) < 4 * uncertainty, (name, answer.median, counted)


@pytest.mark.parametrize("seed", sweep(range(400), quick=range(25), slow=range(25, 150)))
def test_a_combination_gives_the_counted_answer_or_a_clear_refusal(seed, tmp_path):
    rng = np.random.default_rng(seed)
    features = features_drawn(rng)
    world = World.drawn(rng, "formula" in features, bool(features & {"for_cause", "earliest"}))
    listing = world.listing(rng)
    case = Case(
        world, features, rng, tmp_path, listing, world.units(UNITS_TO_COUNT, rng), world.data(listing)
    )
    print(world, sorted(features))
    for name, (step, _) in FEATURES.items():
        if step and case.has(name) and attempt(case, name, step) is None:
            return
    for name in QUESTIONS:
        check(case, name)
