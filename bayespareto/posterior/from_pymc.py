"""From a PyMC model of the user's own to a posterior."""

from typing import Any

import numpy as np

from ..errors import check_seed, check_whole, choose
from ..fitting.model import Settings
from ..fitting.pymc_model import completed, sampled
from ..notices import issue
from ..samplers.engines import ENGINES, MOST_DRAWS
from ..samplers.trace import of_trace
from .posterior import Posterior


def from_pymc(
    model: Any, trace: Any = None, *, engine: str = "auto", draws: int = 4000, seed: int | None = None
) -> Posterior:
    """The posterior of a `pm.Model`, with HPD tables, evidence, sensitivity, a report and a saved file.

    Its parameters are the model's free variables, with ``theta[2]`` or ``theta[north]`` for an element, and
    ``post["name"]`` also gives a `pm.Deterministic`. If the model observes one variable, of one of our
    families, it has every quantity, prediction, check and plot. Where the parameters differ by row, say
    which: ``at={"row": 3}``.

    Parameters
    ----------
    model
        The model. Its data are taken as they stand now.
    trace
        What any of PyMC's samplers returned for it. Without one, the model is sampled here.
    engine, draws, seed
        As in `fit`. With a trace, the seed serves the evidence and later predictions.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     rate = pm.Gamma("rate", alpha=2, beta=1)
    ...     storms = pm.Poisson("storms", rate, observed=[3, 1, 4, 2])
    >>> post = bp.from_pymc(model, seed=1)
    >>> round(post["rate"].mean, 1), round(post.log_evidence, 1)
    (2.4, -7.5)
    """
    from ..distributions.model_graph import graph_of

    settings = Settings(choose("engine", engine, ENGINES), check_whole(draws, "draws", 20, MOST_DRAWS))
    seed, graph = check_seed(seed), graph_of(model)
    if trace is None:
        fitted = sampled(graph, settings, seed)
    else:
        fitted = completed(graph, of_trace(graph, trace, np.random.default_rng(seed)), settings, seed)
    fitted = fitted.checked()
    issue(fitted.sample.notices)
    return Posterior(fitted)
