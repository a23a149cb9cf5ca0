"""A look at the ingredients of a run before making it: a law, or a mesh with its onsets."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from corona_fem.case import law_file
from corona_fem.case.schema import Case
from corona_fem.drift.solution import FieldPiece
from corona_fem.errors import InputError
from corona_fem.injection.derived import DerivedLaw, LawTable
from corona_fem.output import names, paraview
from corona_fem.output.canvas import save_figure
from corona_fem.output.drawings import mesh_figure
from corona_fem.output.plots import law_figure
from corona_fem.output.terminal import Display
from corona_fem.runtime.parallel import on_root, world
from corona_fem.runtime.records import to_json
from corona_fem.runtime.storage import write_text
from corona_fem.study.checkpoint import read_record, write_record
from corona_fem.study.folder import OutputFolder
from corona_fem.study.identity import identity, mesh_digest
from corona_fem.study.input_files import input_files
from corona_fem.study.models import Clock, Drift
from corona_fem.study.validity import thick_wire_warnings

_MESH_FORMAT_VERSION = 1


def show_mesh(case: Case, path: Path, *, overwrite: bool) -> None:
    """Write mesh.png, mesh.vtu and mesh.json. A sweep is left aside."""
    if case.model.kind != "drift":
        raise InputError(f'model.kind: "{case.model.kind}" has no 2D mesh. Use "drift" to see one.')
    comm, folder = world(), OutputFolder(path, input_files(case))

    def claim() -> dict[str, Any]:
        stack.enter_context(folder.claimed(names.MESH_FILES))
        if overwrite or not folder.find(names.MESH_FILES):
            return {}
        stored = read_record(path / "mesh.json", _MESH_FORMAT_VERSION)
        if stored.get("identity") != identity(case):
            raise folder.occupied("the mesh files of another case")
        return stored

    def write() -> None:
        digest = mesh_digest(model.plan)
        if stored.get("mesh", digest) != digest:
            raise folder.occupied("the files of another mesh")
        folder.remove(names.MESH_FILES)
        write_record(
            path / "mesh.json",
            _MESH_FORMAT_VERSION,
            identity=identity(case),
            mesh=digest,
            cells=model.device.cells,
            unknowns=model.device.unknowns,
            onset_voltage_V=model.device.onset_voltages,
        )
        plan, grid = model.plan, FieldPiece(*model.plan.grid(), {})
        paraview.write_grid(path / "mesh.vtu", grid)
        figure = mesh_figure(grid, plan.splits, plan.surfaces(), model.device)
        save_figure(figure, path / "mesh.png")

    with ExitStack() as stack, Display(1, shown=comm.rank == 0, unit="mesh") as display:
        stored = on_root(comm, claim)
        model = Drift(case, comm, Clock(display.stage))
        model.close()
        display.stage("output")
        on_root(comm, write)
    display.show_device(model.device, case.geometry.unit_warnings(), path)


def show_law(law: DerivedLaw, path: Path, *, overwrite: bool) -> None:
    """Write law.json and law.png."""
    comm, folder, files = world(), OutputFolder(path), ("law.png", names.LAW)
    document = law_file.law_document(LawTable((law,)))

    def write() -> None:
        with folder.claimed(files):
            taken = not overwrite and folder.find(files)
            if taken and read_record(path / names.LAW, law_file.FORMAT_VERSION) != document:
                raise folder.occupied("the files of another law")
            folder.remove(["law.png"])
            write_text(path / names.LAW, to_json(document))
            save_figure(law_figure(document), path / "law.png")

    on_root(comm, write)
    warnings = (*law.warnings, *thick_wire_warnings("wire", law.radius, law.gas))
    Display(0, shown=comm.rank == 0).show_law(document["laws"][0], warnings, path)
