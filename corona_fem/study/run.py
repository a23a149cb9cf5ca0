"""Running one case: resuming, solving, and saving each voltage as it converges."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from corona_fem.case.measurement import read_measurement
from corona_fem.case.schema import Case, resolved
from corona_fem.drift.solution import FieldPiece, OperatingPoint
from corona_fem.errors import InputError, NotConvergedError
from corona_fem.output import paraview, tables
from corona_fem.output.comparison import compare
from corona_fem.output.results import POINT_TYPES, Device, Point, Result
from corona_fem.output.summary import write_summary
from corona_fem.output.terminal import Display
from corona_fem.runtime.parallel import Comm, on_each, on_root, world
from corona_fem.study.checkpoint import Checkpoint, exclusive
from corona_fem.study.identity import identity, input_files
from corona_fem.study.models import MODELS, Clock
from corona_fem.study.validity import solution_warnings
from corona_fem.version import __version__


def run(
    case: Case,
    output: str | PathLike[str] | None = None,
    *,
    figures: bool = True,
    overwrite: bool = False,
    progress: bool = False,
    keep_fields: bool = False,
    comm: Comm | None = None,
) -> Result:
    """Solve a case on all ranks of `comm`, by default those of mpirun.

    With an `output` folder, each voltage is saved as it converges, and running again resumes.
    `progress` shows a progress bar and a closing table. Raises NotConvergedError, whose `result`
    holds the other voltages, if one has no solution.
    """
    if not isinstance(case, Case):
        raise InputError("run() takes a Case. Make one with Case(...) or load_case(path).")
    if case.sweep:
        raise InputError("The case has a [sweep] table. Use run_sweep() for it.")
    comm = world() if comm is None else comm
    with Display(len(set(case.voltage.all())), shown=progress and comm.rank == 0) as display:
        study = Study(case, comm, display, figures=figures, keep_fields=keep_fields)
        result = study.run(None if output is None else Path(output), overwrite=overwrite)
    display.show_result(result, output)
    if result.failure:
        error = NotConvergedError(result.failure)
        error.result = result
        raise error
    return result


class Study:
    """One run of one case. Every method is collective."""

    def __init__(
        self,
        case: Case,
        comm: Comm,
        display: Display,
        *,
        figures: bool = False,
        keep_fields: bool = False,
        write_fields: bool = True,
    ) -> None:
        self._case, self._comm, self._display = case, comm, display
        self._figures, self._keep_fields, self._write_fields = figures, keep_fields, write_fields
        self._clock = Clock(display.stage)
        self._voltages = case.voltage.all()
        self._points: dict[float, Point] = {}
        self._fields: dict[float, FieldPiece] = {}
        self._checkpoint: Checkpoint | None = None
        self._resumed = False
        self._device: Device | None = None
        self._notes: list[str] = []

    def run(self, folder: Path | None, *, overwrite: bool = False) -> Result:
        measured = on_root(self._comm, self._measured)
        with ExitStack() as stack:
            if folder is not None:
                state = on_root(self._comm, lambda: self._resume(stack, folder, overwrite))
                self._checkpoint, self._resumed, self._device, self._points, self._notes = state
                self._display.advance(len(self._points))
            failures, iterations = self._solve()
            result = self._result()
            warnings = on_root(self._comm, lambda: self._warnings(result))
            result = replace(
                result,
                failure=" ".join(failures) or None,
                warnings=warnings,
                measurement=compare(measured, result.rising, result.onset_voltage),
                newton_iterations=iterations,
            )
            if folder is not None:
                notes, timings = on_root(self._comm, lambda: self._finish(result, folder))
                result = replace(result, warnings=warnings + notes, timings=timings)
        return result

    def _measured(self) -> list[tuple[float, float]]:
        if (table := self._case.measurement) is None:
            return []
        return read_measurement(table.file, table.length, table.voltage_unit, table.current_unit)

    def _resume(self, stack: ExitStack, folder: Path, overwrite: bool) -> Any:
        case = self._case
        checkpoint = Checkpoint(folder, identity(case), self._voltages, input_files(case))
        stack.enter_context(exclusive(folder))
        if not checkpoint.resumes(overwrite=overwrite):
            return checkpoint, False, None, {}, []
        wanted = () if self._keep_fields else self._voltages
        points, releases = checkpoint.load_points(POINT_TYPES[self._case.model.kind], wanted)
        notes = [
            f"Some voltages were computed by corona-fem {release}. Use --overwrite to redo them."
            for release in sorted(releases - {__version__})
        ]
        return checkpoint, True, checkpoint.load_device(), points, notes

    def _solve(self) -> tuple[list[str], int]:
        missing = sorted(set(self._voltages) - set(self._points))
        if not missing and self._device is not None:
            return [], 0
        model = MODELS[self._case.model.kind](self._case, self._comm, self._clock)
        self._device = device = model.device
        if checkpoint := self._checkpoint:
            on_root(self._comm, lambda: checkpoint.begin(device, resumed=self._resumed))
        with self._clock.stage("solve"):
            failures = model.solve(missing, self._keep) if missing else []
        model.close()
        return failures, model.newton_iterations

    def _keep(self, point: Point, fields: Callable[[], FieldPiece] | None) -> None:
        self._points[point.voltage] = point
        with self._clock.stage("output"):
            wanted = self._keep_fields or (self._checkpoint and self._write_fields)
            piece = fields() if fields and wanted else None
            if piece and self._keep_fields:
                self._fields[point.voltage] = piece
            if self._checkpoint:
                self._save(self._checkpoint, point, piece if self._write_fields else None)
        self._display.stage("solve")
        self._display.advance(1)

    def _save(self, checkpoint: Checkpoint, point: Point, piece: FieldPiece | None) -> None:
        folder, comm, voltage = checkpoint.folder, self._comm, point.voltage
        pieces = []
        if piece:
            pieces = on_each(comm, lambda: paraview.write_piece(folder, voltage, comm.rank, piece))

        def commit() -> None:
            files = list(pieces)
            if piece:
                files.append(paraview.write_step(folder, voltage, pieces, piece))
            elif not isinstance(point, OperatingPoint):
                files.append(tables.write_profile(folder, point))
            checkpoint.save_point(point, files)
            self._write_index(self._result(), folder)

        on_root(comm, commit)

    def _write_index(self, result: Result, folder: Path) -> None:
        tables.write_iv(folder, result)
        if result.model == "drift" and self._write_fields:
            paraview.write_collection(folder, [point.voltage for point in result.rising])

    def _result(self) -> Result:
        assert self._device is not None
        return Result(
            case=resolved(self._case),
            device=self._device,
            points=tuple(self._points[v] for v in self._voltages if v in self._points),
            timings=dict(self._clock.timings),
            fields=self._fields,
        )

    def _warnings(self, result: Result) -> tuple[str, ...]:
        found = solution_warnings(result.device, result.rising, self._case.gas.state())
        return (*self._notes, *result.device.warnings, *found)

    def _finish(self, result: Result, folder: Path) -> tuple[tuple[str, ...], dict[str, float]]:
        """The numbers are written first, so that no trouble with a picture can cost them."""
        notes: tuple[str, ...] = ()
        with self._clock.stage("output"):
            self._write_index(result, folder)
            tables.write_surfaces(folder, result)
            write_summary(folder, replace(result, timings=self._clock.timings), self._comm.size)
            if self._figures:
                # Plotting takes longer to load than many cases take to solve.
                from corona_fem.output.report import write_report

                notes = write_report(folder, result)
        result = replace(result, warnings=result.warnings + notes, timings=self._clock.timings)
        write_summary(folder, result, self._comm.size)
        return notes, self._clock.timings
