"""The PyMC layer. Importing any module here imports PyMC."""

import warnings

# PyMC 5 imports ArviZ 0.23, which announces its next major version.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)

import pymc  # noqa: E402, F401
