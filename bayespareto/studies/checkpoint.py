"""A study's finished batches in a file: a line of JSON that says which study, and then a line a batch."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, check_seed
from ..files import replacing, writable
from .plan import Cell, Plan
from .replicates import Batch, Replicate

FORMAT_VERSION = 2
"""Version 1 has the same layout. Its Bayesian fits are under the default priors of the first release."""
Finished = dict[Batch, list[Replicate]]


def _fingerprint(plan: Plan) -> str:
    """It rests on what the user asked for, and not on how the code holds that."""

    def plain(value: object) -> object:
        if hasattr(value, "text"):
            return value.text()
        return value.tolist() if hasattr(value, "tolist") else str(value)

    def methods(cell: Cell) -> dict[str, object]:
        return {
            label: [m.name, m.family and m.family.name, m.options, list(cell.targets[label])]
            for label, m in cell.methods.items()
        }

    cells = [[c.truth.family.name, c.truth.params, c.design_label, c.n, methods(c)] for c in plan.cells]
    whole = [cells, plan.replicates, [family.name for family in plan.select], plan.assumed, plan.prob]
    return hashlib.sha256(json.dumps(whole, default=plain, sort_keys=True).encode()).hexdigest()


class Checkpoint(NamedTuple):
    """`plan` is the study as it must go on, to agree with the work that is `finished`."""

    path: Path | None
    plan: Plan
    seed: int
    finished: Finished


@contextlib.contextmanager
def _using(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot use the checkpoint {path}: {error.strerror or error}. Check the path and the free "
            "space. The work that it holds is kept, and the same call resumes from there."
        ) from None


def _parsed(path: object, lines: list[bytes]) -> tuple[int, str, int, Finished]:
    try:
        header = json.loads(lines[0])
        version = header["bayespareto_study"]
        if version in range(1, FORMAT_VERSION + 1):
            finished = {Batch(*batch): rows for batch, rows in map(json.loads, lines[1:])}
            return version, header["spec"], header["seed"], finished
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{path} is not a study's checkpoint, or is damaged. Delete it, or give another path."
        ) from None
    raise InputError(
        f"{path} has format version {version}, which this release cannot read. Upgrade bayespareto."
    )


def resume(path: str | os.PathLike[str], plan: Plan, seed: int | None) -> Checkpoint:
    """Start a file, or read one back. Without a seed, the file's own is taken."""
    target = writable(path, "")
    with _using(path):
        if not (target.exists() and target.stat().st_size):
            seed = check_seed(seed)
            header = {"bayespareto_study": FORMAT_VERSION, "spec": _fingerprint(plan), "seed": seed}
            with replacing(target, "") as draft:
                draft.write_text(json.dumps(header) + "\n", encoding="utf-8")
        # What follows the last line end was cut off as it was written.
        *lines, cut_off = target.read_bytes().split(b"\n")
        version, spec, saved_seed, finished = _parsed(path, lines)
        if spec != _fingerprint(plan) or seed not in (None, saved_seed):
            raise InputError(
                f"{path} holds work on another spec or seed. Change those back to resume, "
                "or delete it to start again."
            )
        if cut_off:
            os.truncate(target, target.stat().st_size - len(cut_off))
    return Checkpoint(target, plan.as_first_release() if version == 1 else plan, saved_seed, finished)


def append(path: Path, batch: Batch, rows: list[Replicate]) -> None:
    with _using(path), path.open("a", encoding="utf-8") as file:
        file.write(json.dumps([batch, rows]) + "\n")
