"""Both engines against posteriors computed by quadrature."""

import itertools

import numpy as np
import pytest

import bayespareto as bp
from bayespareto.analysis.asked import questions
from tests.support.carlo import hpd_matches, mean_matches, quantile_matches
from tests.support.marks import sweep, wrong_family
from tests.support.samples import REFERENCE, label, reference_data

ENTRIES = {label(entry): entry for entry in REFERENCE["posteriors"]}
assert len(ENTRIES) == len(REFERENCE["posteriors"])
CASES = sweep(
    itertools.product(ENTRIES, ("importance", "nuts")),
    quick=[(name, "importance") for name in ENTRIES],
    slow=[(name, "nuts") for name, entry in ENTRIES.items() if entry["family"] == "lomax"],
)


@pytest.mark.parametrize(("case", "engine"), CASES)
def test_the_reference_posteriors(case, engine):
    entry = ENTRIES[case]
    post = bp.fit(reference_data(entry), entry["family"], prior=entry["priors"], engine=engine, seed=1)
    assert post.engine == engine
    assert post.diagnostics.ok
    assert abs(post.log_evidence - entry["log_evidence"]) < 0.02 + 4 * post.diagnostics.log_evidence_error
    for name, question in questions(
        [key for key, value in entry.items() if isinstance(value, dict) and "median" in value]
    ).items():
        draws, right = question(post), entry[name]
        assert quantile_matches(draws, 0.5, right["median"], slack=1e-3 * right["median"]), name
        assert hpd_matches(draws, right["hpd95"], slack=0.04 * np.diff(right["hpd95"])[0]), name
        if "mean_of_log" in right:
            logs, slack = np.log(draws.values), 0.01 * right["sd_of_log"]
            assert mean_matches(post._draws(logs, [name]), right["mean_of_log"], slack), name
            squares = post._draws((logs - right["mean_of_log"]) ** 2, [name])
            assert mean_matches(squares, right["sd_of_log"] ** 2, 2 * slack * right["sd_of_log"]), name
    if "prob_infinite_mean" in entry:
        p = entry["prob_infinite_mean"]
        assert abs(post.mean().prob_infinite - p) < 4 * np.sqrt(p * (1 - p) / post["alpha"].ess) + 1e-3


SAMPLERS = [
    pytest.param({"engine": "importance"}, id="adaptive"),
    pytest.param({"proposal": "gamma_power"}, id="gamma_power"),
    pytest.param({"engine": "nuts"}, id="nuts", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("factor", [1, 60, 1 / 60])
@pytest.mark.parametrize(
    ("hyper", "means", "intervals"),
    [
        ((), (0.68582, 0.29767), ((0.402, 0.985), (0.2025, 0.35))),
        ((0.001, 2, 5, 2), (0.64303, 0.30217), ((0.382, 0.919), (0.214, 0.35))),
    ],
)
def test_example_1_of_saadati_nik_in_any_units(sampler, factor, hyper, means, intervals):
    prior = (
        bp.ArnoldPress(*hyper[:2], hyper[2] * factor ** hyper[1], hyper[3] * factor)
        if hyper
        else bp.ArnoldPress()
    )
    post = bp.fit(
        bp.datasets.load("insulation_breakdown").lower * factor, "new_pareto", prior=prior, seed=1, **sampler
    )
    assert (post.log_evidence is None) == (not hyper)
    for draws, mean, ends in zip(
        (post["alpha"], post.derive(lambda scale: scale / factor)), means, intervals
    ):
        assert mean_matches(draws, mean)
        assert hpd_matches(draws, ends, slack=5e-4)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("factor", [1, 60, 1 / 60])
@pytest.mark.parametrize(
    ("c", "d", "mean", "ends"), [(0, 0, 8.115564, (5.734, 10.6)), (1, 4, 4.602975, (3.202, 6.063))]
)
@wrong_family  # the paper's gamma prior pulls alpha from 8.1 to 4.6, which the data contradict
def test_example_2_of_saadati_nik_in_any_units(sampler, factor, c, d, mean, ends):
    options = {"prior": {"alpha": f"Gamma(alpha={c}, beta={d})"}, "fixed": {"scale": 101 * factor}, **sampler}
    alpha = bp.fit(bp.datasets.load("wages").lower * factor, "new_pareto", seed=1, **options)["alpha"]
    assert mean_matches(alpha, mean)
    assert hpd_matches(alpha, ends, slack=5e-4)
