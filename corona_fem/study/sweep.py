"""Many independent cases, each solved by whichever rank is free."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from corona_fem.case.measurement_keys import tables_of
from corona_fem.case.schema import Case
from corona_fem.errors import InputError, MachineError, NotConvergedError
from corona_fem.models.registry import case_mesh
from corona_fem.output.files import names, tables
from corona_fem.output.report.sweep_overview import sweep_notices, sweep_table
from corona_fem.output.report.terminal import Display
from corona_fem.results import Notice, Outcome
from corona_fem.runtime.backend import MPI
from corona_fem.runtime.memory import memory_errors
from corona_fem.runtime.parallel import Comm, on_each, on_root, share_out, world
from corona_fem.study.designs import designs
from corona_fem.study.result import ALL_TOPICS
from corona_fem.study.run import Study
from corona_fem.study.store.checkpoint import read_record, write_record
from corona_fem.study.store.folder import OutputFolder
from corona_fem.study.store.identity import identity
from corona_fem.study.store.input_files import input_files
from corona_fem.study.store.recorder import Recorder, set_aside

_RECORD = f"{names.CHECKPOINT}/sweep.json"
_PICTURES = names.sweep_pictures(ALL_TOPICS)


@memory_errors()
def run_many(cases: Sequence[Case], *, comm: Comm | None = None) -> list[Outcome]:
    """Solve cases side by side, one to a rank, without writing files. Every rank gets them all."""
    if any(case.sweep for case in cases):
        raise InputError("A case has a [sweep] table. Use run_sweep() for it.")
    comm = world() if comm is None else comm
    return _spread(comm, len(cases), lambda k: _attempt(cases[k], None), Display(0, shown=False))


@memory_errors()
def run_sweep(
    case: Case,
    output: str | os.PathLike[str] | None = None,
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
    several = any(design.case.measurement != plan[0].case.measurement for design in plan)
    labels = on_root(comm, lambda: [_label(design.case, measured=several) for design in plan])
    # Designs that come out the same are solved once, or two ranks could want one folder.
    cases = {label: design.case for label, design in zip(labels, plan, strict=True)}
    distinct, folder, note = list(cases), None, None
    if output is not None:
        inputs = input_files(case).union(*(input_files(design.case) for design in plan))
        folder = OutputFolder(Path(output), inputs)

    def solve(turn: int) -> Outcome:
        label, design = distinct[turn], cases[distinct[turn]]
        return _attempt(design, _recorder(folder, label, design) if folder else None)

    with ExitStack() as stack:
        if folder is not None:
            note = on_root(comm, lambda: _claim(stack, folder, cases, figures, overwrite))
        with Display(len(distinct), shown=progress and comm.rank == 0, unit="designs") as display:
            display.stage("solve")
            solved = dict(zip(distinct, _spread(comm, len(distinct), solve, display), strict=True))
        outcomes = [
            replace(solved[label], values=design.values)
            for design, label in zip(plan, labels, strict=True)
        ]
        if note:
            _add_note(outcomes, note)
        if folder is not None:
            on_root(comm, lambda: _write(folder, outcomes, labels, figures))
    display.show([sweep_table(outcomes)], (), sweep_notices(outcomes), output)
    return outcomes


def _attempt(case: Case, recorder: Recorder | None) -> Outcome:
    try:
        with memory_errors():
            result = Study(case, MPI.COMM_SELF, Display(0, shown=False), recorder).run()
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


def _label(case: Case, *, measured: bool = False) -> str:
    """A design's folder is named for its content, so that a sweep's lists may grow.

    With `measured`, so is its measurement, since a folder holds one comparison.
    """
    content = [identity(case), case.voltage.all()]
    if measured:
        content += _measured_files(case)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def _measured_files(case: Case) -> list[dict[str, Any]]:
    """Stored labels count three keys even where they are unset, and no others."""
    unset, files = dict.fromkeys(("length", "voltage_unit", "current_unit")), []
    for table in tables_of(case.measurement):
        keys = unset | table.model_dump(exclude_none=True)
        files += [keys | {"file": os.path.relpath(file, case._folder)} for file in table.files]
    return files


def _recorder(folder: OutputFolder, label: str, case: Case) -> Recorder:
    own = folder.subfolder(folder.path / names.DESIGNS / label)
    return Recorder(own, case, MPI.COMM_SELF, figures=False, fields=False)


def _claim(
    stack: ExitStack, folder: OutputFolder, cases: dict[str, Case], figures: bool, overwrite: bool
) -> Notice | None:
    """Hold the folder, and clear it of what this sweep cannot join. May return a note."""
    recorders = {label: _recorder(folder, label, case) for label, case in cases.items()}
    for recorder in recorders.values():
        recorder.folder.protect_inputs(recorder.files())
    stack.enter_context(folder.claimed(["sweep.csv", _RECORD, *(_PICTURES if figures else ())]))
    stored = {} if overwrite else read_record(folder.path / _RECORD)
    note = None
    known = {*cases, *(_label(case) for case in cases.values() if case.measurement)}
    if not stored or not set(stored.get("designs", ())) <= known:
        if not overwrite and folder.holds_results():
            raise folder.occupied()
        folder.remove_results()
    elif other := next(filter(None, (r.checkpoint.other_code() for r in recorders.values())), None):
        if all(_is_finished(recorders[label], case) for label, case in cases.items()):
            return None
        note = set_aside(folder, other)
    write_record(folder.path / _RECORD, designs=list(cases))
    return note


def _is_finished(recorder: Recorder, case: Case) -> bool:
    with suppress(InputError):
        if stored := recorder.checkpoint.load():
            return recorder.checkpoint.is_finished(stored, lambda: case_mesh(case).plan)
    return False


def _add_note(outcomes: list[Outcome], note: Notice) -> None:
    """A sweep has no notices of its own, so its first result carries the note."""
    for index, outcome in enumerate(outcomes):
        if result := outcome.result:
            noted = replace(result, notices=(note, *result.notices))
            outcomes[index] = replace(outcome, result=noted)
            return


def _write(folder: OutputFolder, outcomes: list[Outcome], labels: list[str], figures: bool) -> None:
    table = folder.path / "sweep.csv"
    before = table.read_bytes() if table.is_file() else None
    tables.write_csv(folder.path, tables.sweep_table(outcomes, labels, ALL_TOPICS))
    if table.read_bytes() != before:
        folder.remove(_PICTURES)
    if figures:
        # Plotting takes longer to load than many cases take to solve.
        from corona_fem.output.report.writing import write_sweep_report

        write_sweep_report(folder.path, outcomes, ALL_TOPICS)
