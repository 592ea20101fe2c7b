"""The `study` command."""

from argparse import Namespace
from pathlib import Path

from ..display import cells_of
from ..errors import InputError
from ..files import replacing, writable
from ..reporting import markup, records
from ..reporting.document import Grid
from ..studies.result import Study, every_summary, plan_behind
from ..studies.spec import read_spec
from ..studies.study import study
from .streams import say


def record(found: Study) -> dict[str, object]:
    parts = {
        part: getattr(found, part).to_dict(orient="records") for part in ("table", "selection", "calibration")
    }
    return {"seed": found.seed, "replicates": plan_behind(found).replicates, **parts}


def text(found: Study) -> str:
    return "\n\n".join(table.in_full() for table in every_summary(found))


def _as_latex(found: Study) -> str:
    grids = (
        Grid(
            " ".join(t.heading),
            list(t.columns),
            cells_of(t).to_numpy().tolist(),
            "".join("r" if kind.kind in "fi" else "l" for kind in t.dtypes),
        )
        for t in every_summary(found)
    )
    return markup.latex_tables(grids)


def _as_csv(found: Study) -> str:
    table = found.selection if found.table.empty else found.table
    return markup.csv_rows([list(table.columns), *table.to_numpy(dtype=object).tolist()])


_WRITERS = {".csv": _as_csv, ".tex": _as_latex, ".json": lambda found: records.as_json(record(found)) + "\n"}


def _checkpoint(options: Namespace) -> Path:
    return Path(options.checkpoint or Path(options.spec).expanduser().with_suffix(".checkpoint"))


def remove_checkpoint(options: Namespace) -> None:
    """One that the user named is kept."""
    if not options.checkpoint:
        _checkpoint(options).unlink(missing_ok=True)


def run(options: Namespace) -> Study:
    path = Path(options.spec).expanduser()
    spec = read_spec(path) | {
        key: value for key in ("replicates", "seed") if (value := getattr(options, key)) is not None
    }
    for output in options.output:
        if writable(output, str(path)).suffix.lower() not in _WRITERS:
            raise InputError(f"The ending of {output} sets its format. Use .csv, .tex or .json.")
    checkpoint = _checkpoint(options)
    try:
        found = study(**spec, scheduler=options.scheduler, workers=options.workers, checkpoint=checkpoint)
    except KeyboardInterrupt:
        say(f"Stopped. The finished work is in {checkpoint}, and the same command resumes it.")
        raise
    for output in options.output:
        with replacing(output, str(path)) as draft:
            draft.write_text(_WRITERS[Path(output).suffix.lower()](found), encoding="utf-8")
    return found
