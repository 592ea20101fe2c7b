import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib

import bayespareto as bp


def test_every_thread_warns_and_the_filters_are_left_as_they_were():
    data = bp.Data([500, 700, 900], event=[0, 0, 0])

    def fit(seed):
        return bp.fit(data, "weibull" if seed % 6 else None, draws=200, seed=seed)

    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        fit(0)  # imports, and the reading of a prior's text, add filters for their own modules
        heard.clear()
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            posts = [*pool.map(fit, range(12)), fit(1)]
        assert warnings.filters == before
    due = [notice.code for post in posts for notice in post.notices if notice.severity != "note"]
    assert sorted(warning.message.code for warning in heard) == sorted(due)
    assert due.count("leans-on-prior") == 13


def test_reports_from_threads_are_the_same_as_one_by_one(tmp_path):
    posts = [bp.fit(bp.datasets.load("generator_fans"), "weibull", draws=200, seed=seed) for seed in range(3)]

    def page(seed, folder):
        return bp.report(posts[seed], tmp_path / f"{folder}{seed}.html").read_bytes()

    with matplotlib.rc_context({"font.size": 31}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(3) as pool:
            pages = list(pool.map(page, range(3), "ttt"))
        assert matplotlib.rcParams == before
    assert pages == [page(seed, "s") for seed in range(3)]
