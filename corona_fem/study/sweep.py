"""Many independent cases, each solved by whichever rank is free."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path

from corona_fem.case.designs import designs
from corona_fem.case.schema import Case
from corona_fem.errors import InputError, MachineError, NotConvergedError
from corona_fem.output import names, tables
from corona_fem.output.results import Outcome
from corona_fem.output.terminal import Display
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.parallel import Comm, on_each, on_root, share_out, world
from corona_fem.study.checkpoint import (
    exclusive,
    occupied,
    read_record,
    remove_results,
    results_in,
    write_record,
)
from corona_fem.study.identity import identity, input_files
from corona_fem.study.run import Study


def run_many(cases: Sequence[Case], *, comm: Comm | None = None) -> list[Outcome]:
    """Solve cases side by side, one to a rank, without writing files. Every rank gets them all."""
    if any(case.sweep for case in cases):
        raise InputError("A case has a [sweep] table. Use run_sweep() for it.")
    comm = world() if comm is None else comm
    return _spread(comm, len(cases), lambda k: _attempt(cases[k], None), Display(0, shown=False))


def run_sweep(
    case: Case,
    output: str | PathLike[str] | None = None,
    *,
    figures: bool = True,
    overwrite: bool = False,
    progress: bool = False,
    comm: Comm | None = None,
) -> list[Outcome]:
    """Solve every design of the case's `sweep`. One that fails does not stop the others.

    With an `output` folder, finished designs are skipped when the sweep is run again.
    """
    comm = world() if comm is None else comm
    plan = designs(case)
    folder = None if output is None else Path(output)
    labels = on_root(comm, lambda: [_label(design.case) for design in plan])
    # Designs that come out the same are solved once, or two ranks could want one folder.
    distinct = list(
        {label: design.case for label, design in zip(labels, plan, strict=True)}.items()
    )

    def solve(turn: int) -> Outcome:
        label, design = distinct[turn]
        return _attempt(design, folder and folder / names.DESIGNS / label)

    with ExitStack() as stack:
        if folder is not None:
            on_root(comm, lambda: _claim(stack, folder, case, labels, overwrite))
        with Display(len(distinct), shown=progress and comm.rank == 0, unit="designs") as display:
            display.stage("solve")
            solved = _spread(comm, len(distinct), solve, display)
        by_label = {label: outcome for (label, _), outcome in zip(distinct, solved, strict=True)}
        outcomes = [
            replace(by_label[label], values=design.values)
            for design, label in zip(plan, labels, strict=True)
        ]
        if folder is not None:
            on_root(comm, lambda: _write(folder, outcomes, labels, figures))
    display.show_sweep(outcomes, output)
    return outcomes


def _attempt(case: Case, folder: Path | None) -> Outcome:
    try:
        study = Study(case, MPI.COMM_SELF, Display(0, shown=False), write_fields=False)
        result = study.run(folder)
    except (InputError, NotConvergedError) as error:
        return Outcome({}, None, str(error))
    return Outcome({}, result, result.failure)


def _spread(
    comm: Comm, count: int, solve: Callable[[int], Outcome], display: Display
) -> list[Outcome]:
    mine: dict[int, Outcome] = {}
    trouble = None
    for index in share_out(comm, count):
        try:
            if trouble is None:
                mine[index] = solve(index)
        except MachineError as error:  # It is raised once the ranks are together again.
            trouble = error
        display.reach(index + 1)

    def report() -> dict[int, Outcome]:
        if trouble:
            raise trouble
        return mine

    merged = {index: each for part in on_each(comm, report) for index, each in part.items()}
    return [merged[index] for index in range(count)]


def _label(case: Case) -> str:
    """A design's folder is named for its content, so that a sweep's lists may grow."""
    text = json.dumps([identity(case), case.voltage.all()], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _claim(stack: ExitStack, folder: Path, case: Case, labels: list[str], overwrite: bool) -> None:
    stack.enter_context(exclusive(folder))
    path = folder / names.CHECKPOINT / "sweep.json"
    stored = None if overwrite else read_record(path)
    if stored is None or not set(stored.get("designs", ())) <= set(labels):
        if not overwrite and results_in(folder, input_files(case)):
            raise occupied(folder)
        remove_results(folder, input_files(case))
    write_record(path, designs=labels)


def _write(folder: Path, outcomes: list[Outcome], labels: list[str], figures: bool) -> None:
    tables.write_sweep(folder, outcomes, labels)
    if figures:
        from corona_fem.output.canvas import save_figure
        from corona_fem.output.plots import sweep_figure

        save_figure(sweep_figure(outcomes), folder / "sweep.png")
