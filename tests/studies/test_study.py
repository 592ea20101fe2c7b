import json
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayespareto as bp
from bayespareto.cli.main import main
from bayespareto.studies import checkpoint
from bayespareto.studies.result import plan_behind
from bayespareto.studies.spec import read_spec
from tests.support.marks import sweep
from tests.support.samples import FOLDER

SPECS = Path(__file__).parents[2] / "studies"
SMALL = {
    "family": "pareto", "params": {"alpha": [1, 2], "scale": 1}, "n": [10, 20],
    "methods": ["spacing", "bayes"], "design": [None, bp.TypeII(8)], "replicates": 7, "seed": 1,
}  # fmt: skip


@pytest.fixture(scope="module")
def small():
    return bp.study(**SMALL, workers=1)


def close(row, measure, right, other_error=0.0):
    return abs(row[measure] - right) <= 4 * np.hypot(row[f"{measure}_mcse"], other_error) + 5e-4


@pytest.mark.parametrize("replicates", sweep([200, 600], quick=[200], slow=[600]))
def test_errors_match_the_paretos_closed_forms(replicates):
    methods = {"mle": {"interval": "exact"}}
    options = {"methods": methods, "fixed": ["scale"], "replicates": replicates, "seed": 1, "workers": 1}
    table = bp.study("pareto", {"alpha": 2, "scale": 3}, n=30, design=[None, bp.TypeII(12)], **options).table
    for m, (_, row) in zip((30, 12), table.iterrows()):
        assert close(row, "bias", 2 / (m - 1))
        assert close(row, "mse", 4 * (m + 2) / ((m - 1) * (m - 2)))
        assert close(row, "coverage", 0.95)


def test_failures_and_limits_are_counted_and_never_dropped():
    methods = {"mle": {"interval": "none"}, "moments": "moments"}
    found = bp.study(
        "lomax", {"alpha": 20, "scale": 1}, n=10, methods=methods, replicates=30, seed=1, workers=1
    )
    mle, moments = (found.table.set_index(["method", "parameter"]).loc[name, "alpha"] for name in methods)
    assert (
        mle["limit"]
        == np.isinf(found.estimates.query("method == 'mle' and parameter == 'alpha'")["estimate"]).sum()
        > 0
    )
    assert (mle["bias"], mle["failed"]) == (np.inf, 0)
    assert moments["failed"] >= mle["limit"]
    assert "The commonest failure: No lomax" in repr(found)


def test_a_wrong_family_is_judged_by_its_quantities():
    methods = {"rival": {"family": "exponential", "interval": "none"}}
    found = bp.study(
        "lomax", {"alpha": 5, "scale": 4}, n=50, methods=methods, replicates=100, seed=1, workers=1
    )
    assert close(found.table.iloc[0], "bias", np.log(2) - 4 * (2**0.2 - 1))


def test_criteria_choose_as_the_likelihood_ratio_says():
    found = bp.study(
        "exponential",
        {"scale": 1},
        n=200,
        methods=[],
        select=["exponential", "weibull"],
        replicates=150,
        seed=1,
        workers=1,
    )
    chosen = found.selection.set_index(["criterion", "family"])
    assert close(chosen.loc["aic", "weibull"], "share", 0.1573)  # a chi-square on 1 exceeds 2
    assert chosen.groupby("criterion")["share"].sum().tolist() == pytest.approx([1, 1, 1])


def test_results_do_not_depend_on_the_workers(small):
    assert small.estimates.equals(bp.study(**SMALL, workers=2).estimates)


def test_an_interrupted_study_resumes_and_a_changed_one_is_refused(small, tmp_path, monkeypatch):
    path, append, calls = tmp_path / "study.checkpoint", checkpoint.append, []

    def interrupted(*arguments):
        calls.append(append(*arguments))
        if len(calls) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "append", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bp.study(**SMALL, workers=1, checkpoint=path)
    path.write_bytes(path.read_bytes() + b'[[3, 5], [{"tru')
    for change in ({"n": [10, 21]}, {"seed": 2}, {"methods": ["mle"]}):
        with pytest.raises(ValueError, match="another spec or seed"):
            bp.study(**SMALL | change, workers=1, checkpoint=path)
    assert bp.study(**SMALL, workers=1, checkpoint=path).table.equals(small.table)
    assert len(calls) == 16  # no batch was run twice


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def dask(folder, *arguments):
    command = [
        sys.executable,
        "-m",
        "dask",
        *arguments,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=folder)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_table(tmp_path):
    address, path, options = (
        f"tcp://127.0.0.1:{free_port()}",
        tmp_path / "study.checkpoint",
        SMALL | {"replicates": 20},
    )

    def stop_one_midway():
        while len(path.read_bytes().splitlines()) < 6:
            time.sleep(0.02)
        processes[1].kill()
        done_by_then.append(len(path.read_bytes().splitlines()) - 1)

    from distributed import Client

    worker = ["worker", address, "--no-nanny", "--nthreads", "1", "--host", "127.0.0.1"]
    processes, done_by_then = (
        [dask(tmp_path, *arguments) for arguments in (["scheduler", "--host", address], worker, worker)],
        [],
    )
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        path.touch()
        threading.Thread(target=stop_one_midway, daemon=True).start()
        found = bp.study(**options, scheduler=address, checkpoint=path)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert 5 <= done_by_then[0] < 32
    assert found.table.equals(bp.study(**options, workers=1).table)


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="No Dask scheduler answers"):
            bp.study(**SMALL, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"family": "paretto"}, "^family"), ({"params": {"alpha": [1, -1], "scale": 1}}, "^params: alpha"),
        ({"params": {"alpha": 1}}, "^params.*scale"), ({"n": [10, 0]}, "^n is 0"),
        ({"replicates": 0}, "^replicates"), ({"methods": ["mle", "em"]}, "^methods.em"),
        ({"methods": ["moments"]}, "^methods.moments.*censored"),
        ({"methods": {"b": {"prior": {"alpha": "Gama()"}}}}, "^methods.b.*Gamma"),
        ({"methods": {"b": {"optimiser": "bfgs"}}}, '^methods.b.*"optimizer"'),
        ({"fixed": ["scal"]}, '"scale"'),
        ({"design": {"kind": "type_ii", "failure": 3}}, '^design.*"failures"'),
        ({"design": bp.TypeII(15)}, "^design"), ({"quantities": ["quantile(2)"]}, "^quantities"),
        ({"select": ["wiebull"]}, "^select"),
    ],
)  # fmt: skip
def test_a_spec_is_checked_whole_and_an_error_names_the_key(change, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        bp.study(**SMALL | change, checkpoint=tmp_path / "started")
    assert not (tmp_path / "started").exists()


def test_the_command_writes_its_tables(tmp_path, capsys):
    spec = tmp_path / "s.toml"
    spec.write_text(
        'family = "pareto"\nparams = {alpha = 2, scale = 1}\nn = 10\nmethods = ["mle"]\nreplicates = 5\n'
    )
    assert (
        main(["study", str(spec), "--json", "-o", str(tmp_path / "t.csv"), "-o", str(tmp_path / "t.tex")])
        == 0
    )
    rows = json.loads(capsys.readouterr().out)["table"]
    assert str(rows[0]["bias"]) in (tmp_path / "t.csv").read_text()
    assert "bias\\_mcse" in (tmp_path / "t.tex").read_text()
    assert not spec.with_suffix(".checkpoint").exists()
    spec.write_text(spec.read_text().replace("replicates", "replicate"))
    assert main(["study", str(spec)]) == 2
    assert '"replicate"' in capsys.readouterr().err


def test_the_pictures_show_the_table():
    grid = {"alpha": [0.8, 1, 1.2], "scale": [0.9, 1, 1.1]}
    options = {
        "methods": {"bayes": {"method": "bayes", "draws": 100}},
        "replicates": 3,
        "seed": 1,
        "workers": 1,
    }
    found = bp.study("pareto", grid, n=[10, 20], assumed={"alpha": 1, "scale": 1}, **options)
    rows = found.table.query("parameter == 'scale' and truth == 'pareto(alpha=1, scale=1)'")
    assert (
        bp.plot.errors(found, "scale", truth=rows["truth"].iloc[0]).lines[0].get_ydata().tolist()
        == rows["mse"].tolist()
    )
    assert bp.plot.contours(found, "scale", n=10).get_xlabel() == "true alpha"
    assert sum(bar.get_height() for bar in bp.plot.ranks(found, "alpha").containers[0]) == 54


@pytest.mark.parametrize("sizes", sweep(["smallest", "all"], slow=["smallest"]))
@pytest.mark.parametrize(
    "name", [path.stem for path in sorted(SPECS.glob("*.toml")) if "nuts" not in path.stem]
)
def test_every_shipped_spec_runs(name, sizes):
    spec = read_spec(SPECS / f"{name}.toml") | {"replicates": 1}
    if sizes == "smallest":
        spec["n"] = np.atleast_1d(spec["n"])[:1].tolist()
    found = bp.study(**spec, workers=1)
    assert len(found.table) + len(found.selection) >= len(plan_behind(found).cells)


@pytest.mark.parametrize("replicates", sweep([12, 40, 100], quick=[12], slow=[40]))
def test_posteriors_are_calibrated(replicates):
    found = bp.study(
        **read_spec(SPECS / "calibration.toml") | {"replicates": replicates, "seed": 1}, workers=1
    )
    assert len(found.calibration) == 28
    assert found.calibration["p_value"].min() > 1e-3 / 28
    # The parameters of one replicate are dependent, so only the replicates count toward the error.
    assert abs(found.table["coverage"].mean() - 0.95) < 4 * np.sqrt(0.95 * 0.05 / (10 * replicates))
    assert not found.table["failed"].any()


@pytest.mark.parametrize("replicates", sweep([300, 1000], slow=[300]))
def test_saadati_niks_cell_has_the_independent_values(replicates):
    spec = read_spec(SPECS / "saadati_nik_unknown_scale.toml")
    right = {
        "mle": [(0.034, 0.067), (0.010, 0.069)],
        "spacing": [(0.025, -0.022), (0.005, -0.003)],
        "bayes_1": [(0.028, 0.026), (0.005, 0.002)],
    }
    methods = {name: spec["methods"][name] for name in right}
    table = bp.study(
        "new_pareto",
        {"alpha": 1, "scale": 1},
        n=30,
        methods=methods,
        replicates=replicates,
        seed=1,
        workers=1,
    ).table
    theirs = np.sqrt(replicates / 3000)  # the error of the values from 3,000 samples, as a share of ours
    for (_, row), (mse, bias) in zip(table.iterrows(), (pair for pairs in right.values() for pair in pairs)):
        assert close(row, "mse", mse, row["mse_mcse"] * theirs)
        assert close(row, "bias", bias, row["bias_mcse"] * theirs)


@pytest.mark.parametrize("replicates", sweep([90, 300], slow=[90]))
def test_kayids_recipe_stops_short_of_the_maximum(replicates):
    methods = {name: read_spec(SPECS / "kayid.toml")["methods"][name] for name in ("mle", "em_recipe")}
    truth = {"alpha": 1.2, "scale": 0.2, "gamma": 0.3}
    found = bp.study(
        "pareto_mixture", truth, n=100, methods=methods, replicates=replicates, seed=1, workers=1
    )
    recipe = found.table.set_index(["method", "parameter"]).loc["em_recipe", "gamma"]
    theirs = np.sqrt(replicates / 300)  # the error of the values from 300 samples, as a share of ours
    assert close(recipe, "bias", -0.080, recipe["bias_mcse"] * theirs)
    assert close(recipe, "mse", 0.035, recipe["mse_mcse"] * theirs)
    ran_off = np.isinf(found.estimates.query("method == 'mle' and parameter == 'gamma'")["estimate"]).mean()
    assert abs(ran_off - 0.12) < 4 * np.sqrt(0.12 * 0.88 * (1 / replicates + 1 / 300))

    def falls_short(seed):
        rng = np.random.default_rng(seed)
        x = bp.distribution("pareto_mixture", **truth).rvs(100, seed=rng)
        with pytest.warns(bp.BayesParetoWarning, match="not converged"):
            run = bp.estimate(
                x,
                "pareto_mixture",
                method="em",
                start={k: rng.uniform(0, v) for k, v in truth.items()},
                max_iterations=20,
            )
        return bp.estimate(x, "pareto_mixture").loglik - run.loglik > 0.01

    short = [falls_short(seed) for seed in range(replicates // 3)]
    assert abs(np.mean(short) - 0.82) < 4 * np.sqrt(0.82 * 0.18 * (1 / len(short) + 1 / 300))


FEW_FAILURES = {
    "family": "weibull", "params": {"shape": 0.5, "scale": 1}, "n": 2000, "design": bp.TypeII(8), "seed": 3,
    "methods": {"bayes": {"method": "bayes", "draws": 100}, "mle": {"interval": "none"}},
    "replicates": 10, "workers": 1,
}  # fmt: skip


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_each_version_opens_and_resumes_under_its_own_priors(version, tmp_path):
    lines = (FOLDER / f"version_{version}_checkpoint.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "whole").write_bytes(b"".join(lines))
    (tmp_path / "half").write_bytes(b"".join(lines[:2]))
    whole, resumed = (
        bp.study(**FEW_FAILURES, checkpoint=tmp_path / name).table for name in ("whole", "half")
    )
    if version == 1:
        right = pd.DataFrame(json.loads((FOLDER / "version_1.json").read_text())["study"])
        np.testing.assert_allclose(whole[["bias", "mse", "coverage"]], right[["bias", "mse", "coverage"]])
    # Under the other version's prior the mean shape differs by over 0.1, and a fit's own error is 0.02.
    assert resumed["bias"][0] == pytest.approx(whole["bias"][0], abs=4 * 0.02 / np.sqrt(10))


@pytest.mark.parametrize(("label", "method"), [("bayes", "bayes"), ("Spacing", "spacing"), ("known", "mle")])
def test_a_label_that_names_a_method_runs_that_method(label, method):
    options = {
        "family": "lomax",
        "params": {"alpha": 2, "scale": 1},
        "n": 20,
        "replicates": 2,
        "seed": 1,
        "workers": 1,
    }
    implied = bp.study(**options, methods={label: {"fixed": {"scale": 1}}})
    stated = bp.study(**options, methods={label: {"method": method, "fixed": {"scale": 1}}})
    assert implied.table.equals(stated.table)
    with pytest.raises(bp.InputError, match="Say which is meant"):
        bp.study(**options, methods={"Bayesian, known scale": {"fixed": {"scale": 1}}})


def test_a_huge_grid_is_refused_before_it_is_built():
    with pytest.raises(bp.InputError, match="1,000,000,000,000 cells"):
        bp.study(
            "lomax",
            {"alpha": range(1, 10**6 + 1), "scale": range(1, 10**6 + 1)},
            n=9,
            methods=["mle"],
            replicates=1,
        )


def test_a_checkpoint_that_cannot_be_written_is_named_and_resumes_later(small, tmp_path):
    resource = pytest.importorskip("resource")
    with pytest.raises(bp.InputError, match="xxxx"):
        bp.study(**SMALL, workers=1, checkpoint=tmp_path / ("x" * 5000))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        with pytest.raises(bp.InputError, match="full.checkpoint.*resumes"):
            bp.study(**SMALL, workers=1, checkpoint=tmp_path / "full.checkpoint")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    resumed = bp.study(**SMALL, workers=1, checkpoint=tmp_path / "full.checkpoint")
    assert resumed.table.equals(small.table)


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_the_workers_end_with_the_command(stop, code, tmp_path):
    psutil, spec, path = pytest.importorskip("psutil"), tmp_path / "spec.toml", tmp_path / "spec.checkpoint"
    spec.write_text(
        'family = "lomax"\nparams = {alpha = 2, scale = 1}\nn = 30\nmethods = ["bayes"]\nreplicates = 99999'
    )
    command = subprocess.Popen([sys.executable, "-m", "bayespareto", "study", spec, "--workers", "2"])
    try:
        while command.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 30):
            time.sleep(0.1)
        workers = psutil.Process(command.pid).children(recursive=True)
        command.send_signal(stop)
        assert command.wait(30) == code
    finally:
        command.kill()
    alive = psutil.wait_procs(workers, timeout=10)[1]
    assert len(workers) >= 2 and all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)
    assert path.exists()


@pytest.mark.slow
@pytest.mark.parametrize(("lost", "message"), [(0, "scheduler has gone"), (1, "no workers")])
def test_a_cluster_that_goes_away_gives_an_error_that_says_how_to_resume(lost, message, tmp_path):
    from distributed import Client

    address, path = f"tcp://127.0.0.1:{free_port()}", tmp_path / "study.checkpoint"
    worker = ["worker", address, "--no-nanny", "--nthreads", "1", "--host", "127.0.0.1"]
    processes = [dask(tmp_path, "scheduler", "--host", address), dask(tmp_path, *worker)]

    def stop_midway():
        while len(path.read_bytes().splitlines()) < 4:
            time.sleep(0.02)
        processes[lost].kill()

    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
        path.touch()
        threading.Thread(target=stop_midway, daemon=True).start()
        with pytest.raises(bp.InputError, match=f"{message}.*resumes"):
            bp.study(**SMALL | {"replicates": 500}, scheduler=address, checkpoint=path)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_latex_sets_the_methods_side_by_side_for_the_timed_designs():
    designs = [
        {"kind": "hybrid", "failures": 6, "time": 2},
        bp.Progressive("4, 0*5", time=0.5, adaptive=True),
    ]
    found = bp.study(
        "exponential", params={"scale": 1}, n=10, methods=["mle", "bayes"], replicates=5, workers=1, seed=1,
        design=designs,
    )  # fmt: skip
    text = found.to_latex()
    assert text.count(r"\multicolumn{2}{c}{mle} & \multicolumn{2}{c}{bayes}") == 2
    row = next(line for line in text.splitlines() if line.startswith("hybrid")).replace("$-$", "-")
    right = found.table.iloc[:2][["bias", "mse"]].to_numpy().ravel()
    assert [float(cell.strip("\\ ")) for cell in row.split("&")[3:]] == pytest.approx(right, rel=5e-3)
