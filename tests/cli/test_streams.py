"""A full disk, a closed pipe or no memory gives one line and a status that is not 0."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bayespareto.cli import commands

FULL = Path("/dev/full")
DATA = ["data", "example:wages"]
SPEC = 'family = "exponential"\nparams = {scale = 1}\nn = 5\nmethods = ["moments"]\nreplicates = 2\n'
needs_full_device = pytest.mark.skipif(not FULL.exists(), reason="there is no device that is always full")


def process(arguments, **streams):
    command = [sys.executable, "-m", "bayespareto", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=120, **streams)


def is_one_error(text, words):
    return text.startswith("Error: ") and text.count("\n") == 1 and words in text


@needs_full_device
@pytest.mark.parametrize("arguments", [DATA, ["--help"], ["--version"], ["fit", "--help"], []])
def test_standard_output_on_a_full_disk(arguments):
    with FULL.open("w") as full:
        done = process(arguments, stdout=full)
    assert done.returncode == 1
    assert is_one_error(done.stderr, "No space left"), done.stderr


@pytest.mark.skipif(os.name != "posix", reason="Windows has another error for it")
def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        done = process(["--help"], stdout=pipe)
    assert done.returncode == 141
    assert is_one_error(done.stderr, "pipe was closed"), done.stderr


def test_closed_standard_output(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        outcome = run(*DATA)
    assert outcome.code == 1
    assert is_one_error(outcome.err, "closed")


@pytest.fixture
def doubtful(tmp_path):
    (tmp_path / "x.csv").write_text("hours\n1\n-2\n30\n")
    return ["data", tmp_path / "x.csv", "--skip-bad-rows", "--json"]


def test_with_standard_error_closed_the_warnings_stay_out_of_the_results(run, monkeypatch, doubtful):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert run(*doubtful).json()["n"] == 2


@needs_full_device
def test_a_warning_that_is_lost_fails_the_command(run, monkeypatch, doubtful):
    with FULL.open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", full)
        outcome = run(*doubtful)
    assert outcome.code == 1
    assert '"n": 2' in outcome.out


@needs_full_device
def test_a_study_keeps_its_work_until_its_tables_are_out(run, monkeypatch, tmp_path):
    (tmp_path / "s.toml").write_text(SPEC)
    with FULL.open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert run("study", tmp_path / "s.toml", "--workers", 1).code == 1
    assert (tmp_path / "s.checkpoint").exists()
    assert run("study", tmp_path / "s.toml", "--workers", 1).code == 0
    assert not (tmp_path / "s.checkpoint").exists()


def wrapped(inner):
    outer = ImportError("Importing the extensions failed.\nMany lines of advice follow.")
    outer.__cause__ = inner
    return outer


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "Out of memory"),
        (OSError(errno.ENOMEM, "No room"), "Out of memory"),
        (RuntimeError("can't start new thread"), "Out of memory"),
        (wrapped(ImportError("lib.so: failed to map segment from shared object")), "Out of memory"),
        (OSError(errno.EMFILE, "Too many open files", "x.csv"), "Too many open files (x.csv)"),
    ],
)
def test_a_fault_of_the_machine_is_one_line(run, monkeypatch, error, words):
    def fail(*_):
        raise error

    monkeypatch.setattr(commands, "run", fail)
    outcome = run(*DATA)
    assert (outcome.code, outcome.out) == (1, "")
    assert is_one_error(outcome.err, words)


def test_a_fault_of_the_program_keeps_its_traceback(run, monkeypatch):
    monkeypatch.setattr(commands, "run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(*DATA)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the size of the process from /proc")
def test_a_fit_that_outgrows_the_memory():
    program = """
import resource, sys
from bayespareto.cli import commands, main
main.main(["fit", "example:wages", "--family", "lomax"])
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 20_000_000,) * 2)
sys.exit(main.main(["fit", "example:wages", "--family", "lomax", "--draws", "2000000"]))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert is_one_error(done.stderr.splitlines(keepends=True)[-1], "Out of memory"), done.stderr
