"""Marks that many tests share."""

import pytest

wrong_family = pytest.mark.filterwarnings("ignore:.*does not fit the data")
"""For a test that fits a family which does not suit its data on purpose, so that `poor-fit` is right."""


def sweep(cases, quick=(), slow=()):
    """Parameters for a test of many cases: a fixed few are quick or slow, and the rest are exhaustive."""
    cases = list(cases)
    assert all(case in cases for case in (*quick, *slow))

    def marks(case):
        return () if case in quick else pytest.mark.slow if case in slow else pytest.mark.exhaustive

    return [
        pytest.param(*(case if isinstance(case, tuple) else (case,)), marks=marks(case)) for case in cases
    ]
