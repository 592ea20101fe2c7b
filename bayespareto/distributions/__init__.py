"""The PyMC layer. Importing any module here imports PyMC."""

import warnings

with warnings.catch_warnings():
    # ArviZ 0.23 announces its next major version on import.
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    import pymc  # noqa: F401
