import numpy as np
import pytensor
import pytest


@pytest.fixture
def uncompiled():
    """Evaluate graphs in Python, where a test is about their meaning and compiling would take seconds."""
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
        yield
