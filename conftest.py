"""Shared by the tests and the docstring examples."""

import logging
import os
import sys

os.environ.setdefault("MPLBACKEND", "Agg")
# The suite runs one process a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import numpy as np
import pytest

import bayespareto as bp

hypothesis.settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(bp=bp, np=np)


class _LeftOut(logging.Handler):
    """Keeps the errors that reports catch, those of fixtures with a wider scope included."""

    def __init__(self):
        super().__init__()
        self.errors = []

    def emit(self, record):
        self.errors.append(self.format(record))


_LEFT_OUT = _LeftOut()
logging.getLogger("bayespareto.report").addHandler(_LEFT_OUT)
logging.getLogger("bayespareto.report").setLevel(logging.INFO)


@pytest.fixture(autouse=True)
def left_out():
    """Fails a test in which a report lost a part. A test that expects that calls it, to take the errors."""

    def take():
        errors = _LEFT_OUT.errors.copy()
        _LEFT_OUT.errors.clear()
        return errors

    yield take
    if errors := take():
        pytest.fail("A report caught an error.\n" + "\n".join(errors), pytrace=False)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
