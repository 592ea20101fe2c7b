"""A study's finished batches in a file: a line of JSON that says which study, and then a line a batch."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ..errors import InputError, check_seed
from ..files import replacing, writable
from .plan import Cell, Plan
from .replicates import Batch

FORMAT_VERSION = 1
Finished = dict[Batch, list[dict[str, Any]]]


def _fingerprint(plan: Plan) -> str:
    """It rests on what the user asked for, and not on how the code holds that."""

    def plain(value: Any) -> Any:
        return (
            value.text()
            if hasattr(value, "text")
            else value.tolist()
            if hasattr(value, "tolist")
            else str(value)
        )

    def methods(cell: Cell) -> dict[str, Any]:
        return {
            label: [m.name, m.family and m.family.name, m.options, list(cell.targets[label])]
            for label, m in cell.methods.items()
        }

    cells = [[c.truth.family.name, c.truth.params, c.design_label, c.n, methods(c)] for c in plan.cells]
    whole = [cells, plan.replicates, [family.name for family in plan.select], plan.assumed, plan.prob]
    return hashlib.sha256(json.dumps(whole, default=plain, sort_keys=True).encode()).hexdigest()


def resume(path: str | os.PathLike[str], plan: Plan, seed: int | None) -> tuple[Path, int, Finished]:
    """Start a file, or read one back. Without a seed, the file's own is taken."""
    target = writable(path, "")
    if not (target.exists() and target.stat().st_size):
        header = {"bayespareto_study": FORMAT_VERSION, "spec": _fingerprint(plan), "seed": check_seed(seed)}
        with replacing(target, "") as draft:
            draft.write_text(json.dumps(header) + "\n", encoding="utf-8")
    # What follows the last line end was cut off as it was written.
    *lines, cut_off = target.read_bytes().split(b"\n")
    try:
        header = json.loads(lines[0])
        version, same = (
            header["bayespareto_study"],
            header["spec"] == _fingerprint(plan) and seed in (None, header["seed"]),
        )
        finished = (
            {Batch(*batch): rows for batch, rows in map(json.loads, lines[1:])}
            if version == FORMAT_VERSION
            else {}
        )
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{path} is not a study's checkpoint, or is damaged. Delete it, or give another path."
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which this release cannot read. Upgrade bayespareto."
        )
    if not same:
        raise InputError(
            f"{path} holds work on another spec or seed. Change those back to resume, "
            "or delete it to start again."
        )
    os.truncate(target, target.stat().st_size - len(cut_off))
    return target, header["seed"], finished


def append(path: Path, batch: Batch, rows: list[dict[str, Any]]) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps([batch, rows]) + "\n")
