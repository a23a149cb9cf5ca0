"""Writing a run to its folder, in an order that leaves it consistent wherever the run stops."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from corona_fem.case.schema import Case
from corona_fem.models.ions.record import FieldPiece, OperatingPoint
from corona_fem.models.simulation import Clock
from corona_fem.output.files import names, paraview, summary, tables
from corona_fem.results.result import Device, Point, Result
from corona_fem.runtime.parallel import Comm, on_each, on_root
from corona_fem.runtime.records import plain, to_json
from corona_fem.runtime.storage import write_text
from corona_fem.study.store.checkpoint import Checkpoint, Stored, read_record
from corona_fem.study.store.folder import OutputFolder

# What is written only at the end, and so is outdated by any new voltage.
_CLOSING_FILES = (*names.PICTURES, names.SUMMARY, "surfaces.csv", names.WAKE, names.GROUND)


def set_aside(folder: OutputFolder, other_code: str | None) -> str:
    """Keep results that new ones must not join, and return a note that says so."""
    origin = other_code or "another mesh"
    return (
        f"The results in this folder came from {origin}. They are kept in "
        f"{folder.set_results_aside()}, and all voltages were computed anew."
    )


class Recorder:
    """`save` is collective. The other methods are for rank 0."""

    def __init__(
        self, folder: OutputFolder, case: Case, comm: Comm, *, figures: bool, fields: bool
    ) -> None:
        self.folder, self.checkpoint = folder, Checkpoint(folder, case)
        self.writes_fields = fields and case.model.kind == "drift"
        self._case, self._comm, self._figures = case, comm, figures
        self._solves_flow = case.flow is not None and case.flow.model != "uniform"
        self._has_ground = getattr(case.geometry, "ground_plane", None) is not None

    def files(self) -> list[str]:
        """The patterns of all that this run writes."""
        files = ["iv.csv", names.SUMMARY, *names.RECORDS]
        files += ["surfaces.csv"] if self._case.model.kind == "drift" else names.PROFILE_FILES
        files += [names.WAKE] if self._solves_flow else []
        files += [names.GROUND] if self._has_ground else []
        files += names.FIELD_FILES if self.writes_fields else []
        files += names.PICTURES if self._figures else []
        return [*files, names.LAW] if self._writes_law() else files

    def _writes_law(self) -> bool:
        # The case may read its law from this very file, which then stays as it is.
        with suppress(OSError):
            source = getattr(self._case.injection, "path", None)
            if source and source.samefile(self.folder.path / names.LAW):
                return False
        return self._case.model.kind != "full_scale"

    def begin(
        self, stored: Stored | None, device: Device, mesh: str | None
    ) -> tuple[dict[float, Point], tuple[str, ...]]:
        """Take the folder, now that the case has proved usable. Returns points and notes."""
        points, notes = dict[float, Point](), tuple[str, ...]()
        if stored is None:
            self.folder.remove_results()
        elif stored.other_code or stored.mesh != mesh:
            notes = (set_aside(self.folder, stored.other_code),)
        else:
            points = dict(stored.points)
        preview = read_record(self.folder.path / "mesh.json")
        shown = preview.get("identity"), preview.get("mesh", mesh)
        if "identity" in preview and shown != (self.checkpoint.identity, mesh):
            self.folder.remove(names.MESH_FILES)
        self.checkpoint.begin(device, mesh)
        return points, notes

    def save(self, point: Point, piece: FieldPiece | None, so_far: Callable[[], Result]) -> None:
        folder, comm, voltage = self.folder.path, self._comm, point.voltage
        pieces = []
        if piece and self._solves_flow:
            piece = paraview.with_flow_arrays(piece)
        if piece:
            pieces = on_each(comm, lambda: paraview.write_piece(folder, voltage, comm.rank, piece))

        def commit() -> None:
            files = list(pieces)
            if piece:
                files.append(paraview.write_step(folder, voltage, pieces, piece))
            elif not isinstance(point, OperatingPoint):
                files.append(tables.write_profile(folder, point))
            self.folder.remove(_CLOSING_FILES)
            self.checkpoint.save_point(point, files)
            self._write_index(so_far())

        on_root(comm, commit)

    def _write_index(self, result: Result) -> None:
        tables.write_iv(self.folder.path, result)
        if self.writes_fields:
            paraview.write_collection(self.folder.path, [point.voltage for point in result.rising])

    def finish(self, result: Result, clock: Clock) -> tuple[tuple[str, ...], dict[str, float]]:
        """Returns warnings about pictures, and the timings.

        The numbers are written first, so that no trouble with a picture can cost them.
        """
        folder, ranks, notes = self.folder.path, self._comm.size, tuple[str, ...]()
        with clock.stage("output"):
            if self._pictures_differ(result):
                self.folder.remove(names.PICTURES)
            self._write_index(result)
            tables.write_surfaces(folder, result)
            if self._solves_flow:
                tables.write_wake(folder, result)
            if self._has_ground:
                tables.write_ground(folder, result)
            if self._writes_law():
                write_text(folder / names.LAW, to_json(result.device.law))
            summary.write_summary(folder, replace(result, timings=clock.timings), ranks)
            if self._figures:
                # Plotting takes longer to load than many cases take to solve.
                from corona_fem.output.report.writing import write_report

                notes = write_report(folder, result)
        result = replace(result, warnings=result.warnings + notes, timings=clock.timings)
        summary.write_summary(folder, result, ranks)
        return notes, clock.timings

    def _pictures_differ(self, result: Result) -> bool:
        """Besides the points, which `save` looks after, they show these three."""
        before = read_record(self.folder.path / names.SUMMARY, summary.FORMAT_VERSION)
        now = plain(summary.summary_of(result, self._comm.size))
        return any(before.get(k) != now.get(k) for k in ("measurement", "uncertainty", "failure"))
