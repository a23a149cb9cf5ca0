"""The progress display and the closing tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from corona_fem.measurement.calibrated import Calibration, calibration_lines, calibration_table
from corona_fem.models.ions import text as headlines
from corona_fem.models.ions.signs import pulse_note
from corona_fem.models.ions.split_supply import onset_sentences
from corona_fem.output.report import overview
from corona_fem.output.report.error_tables import error_tables
from corona_fem.results.result import Device, Outcome, Result

_STAGES = {
    "mesh": "Meshing",
    "law": "Finding the injection law",
    "compile": "Loading the forms (compiled on first use)",
    "solve": "Solving",
    "output": "Writing",
}


class Display:
    """Shows nothing unless `shown`. Progress and warnings go to standard error.

    A `total` of 0 is not known beforehand.
    """

    def __init__(self, total: int, *, shown: bool, unit: str = "voltages") -> None:
        self._shown, self._total, self._unit, self._done = shown, total, unit, 0
        # Users' names are text, whatever brackets or colons they hold.
        style: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False}
        self._out = Console(quiet=not shown, **style)
        self._err = Console(quiet=not shown, stderr=True, **style)
        self._bar: Progress | None = None

    def __enter__(self) -> Self:
        if self._shown and self._err.is_terminal:
            unit = TextColumn("{task.fields[unit]}")
            columns = BarColumn(), MofNCompleteColumn(), unit, TimeElapsedColumn()
            self._bar = Progress("{task.description}", *columns, console=self._err, transient=True)
            self._task = self._bar.add_task("Starting", total=self._total or None, unit=self._unit)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def stage(self, name: str) -> None:
        if self._bar:
            self._bar.update(self._task, description=_STAGES[name])

    def count_anew(self, total: int, unit: str) -> None:
        self._total, self._unit, self._done = total, unit, 0
        if self._bar:
            self._bar.update(self._task, total=total, completed=0, unit=unit)

    def advance(self, count: int) -> None:
        self.reach(self._done + count)

    def reach(self, done: int) -> None:
        if self._bar:
            self._bar.update(self._task, completed=done)
        elif self._shown and done > self._done:  # A log file, or mpirun's pipe.
            counted = f"{done} of {self._total} {self._unit} done"
            self._err.print(counted if self._total else f"{self._unit} done: {done}")
        self._done = done

    def _show(
        self,
        tables: Iterable[overview.TextTable],
        lines: Iterable[str],
        warnings: Iterable[str],
        folder: object,
    ) -> None:
        if not self._shown:
            return
        for each in tables:
            table = Table(title=each.title, box=box.SIMPLE_HEAD, title_justify="left")
            for heading in each.header:
                table.add_column(heading.replace(" [", "\n["), justify="right", overflow="fold")
            for row in each.rows:
                table.add_row(*row)
            self._out.print(table)
        for line in (*lines, *([f"Written to {folder}"] if folder is not None else [])):
            self._out.print(line, soft_wrap=True)
        for warning in warnings:
            self._err.print(f"Warning: {warning}", style="yellow", soft_wrap=True)

    def show_result(self, result: Result, folder: object) -> None:
        tables = *overview.result_tables(result), *error_tables(result)
        self._show(tables, headlines.closing_lines(result), result.warnings, folder)

    def show_calibration(self, calibration: Calibration, folder: object) -> None:
        tables, lines = [calibration_table(calibration)], calibration_lines(calibration)
        self._show(tables, lines, calibration.warnings, folder)

    def show_sweep(self, outcomes: Sequence[Outcome], folder: object) -> None:
        notes = [
            f"design {number}: {note}"
            for number, each in enumerate(outcomes, start=1)
            for note in (each.failure, *(each.result.warnings if each.result else ()))
            if note
        ]
        lines = pulse_note(each.result for each in outcomes if each.result)
        self._show([overview.sweep_table(outcomes)], lines, notes, folder)

    def show_device(self, device: Device, warnings: Iterable[str], folder: object) -> None:
        size = f"The mesh has {device.cells:,} cells and {device.unknowns:,} unknowns."
        lines = [*onset_sentences(device), size]
        self._show([overview.onset_table(device)], lines, (*warnings, *device.warnings), folder)

    def show_bodies(
        self, table: overview.TextTable, advice: Iterable[str], picture: object
    ) -> None:
        self._show([table], [f"{picture} shows them.", *advice], (), None)

    def show_law(self, law: Mapping[str, Any], warnings: Iterable[str], folder: object) -> None:
        self._show([overview.law_table({"law": "derived", "laws": [law]})], (), warnings, folder)
