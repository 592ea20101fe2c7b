import os

import pytest

import bayespareto as bp
from bayespareto.studies import backends

SMALL = {"family": "lomax", "params": {"alpha": 2, "scale": 1}, "n": 10, "replicates": 1, "workers": 1}
SELECTION = {"methods": [], "select": ["exponential"]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({**SELECTION, "fixed": ["scale"]}, "fixed cannot"),
        ({**SELECTION, "quantities": ["median"]}, "quantities cannot"),
        ({**SELECTION, "assumed": {"alpha": 3}}, "assumed cannot"),
        ({**SELECTION, "prob": 0.9}, "prob cannot"),
        ({"methods": ["spacing"], "prob": 0.9}, "prob cannot"),
        ({"methods": {"a": {"method": "bfgs", "optimizer": "dfp"}}}, "optimizer is dfp"),
        ({"methods": {"a": {"method": "fixed_point", "line_search": "wolfe"}}}, "line_search belongs"),
        ({"methods": {"a": {"method": "fixed_point", "optimizer": "bfgs"}}}, "optimizer goes with"),
        ({"methods": {"a": {"method": "bayes", "start": {"alpha": 1}}}}, "start and max_iterations"),
    ],
)
def test_an_argument_with_no_use_is_refused(arguments, message):
    with pytest.raises(bp.InputError, match=message):
        bp.study(**SMALL, **arguments)


def test_defaults_may_be_given():
    found = bp.study(**SMALL, **SELECTION, fixed=None, quantities=[], assumed={}, prob=0.95, seed=1)
    assert set(found.selection["family"]) >= {"exponential"}


@pytest.mark.slow
def test_a_worker_that_dies_is_an_error_with_a_remedy():
    with pytest.raises(bp.InputError, match="fewer workers"):
        list(backends.results(os._exit, [1, 1], 2, None))
