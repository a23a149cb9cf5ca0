"""A look at the ingredients of a run before making it: a law, or a mesh with its onsets."""

from pathlib import Path

from corona_fem.case.law_file import law_document
from corona_fem.case.schema import Case
from corona_fem.errors import InputError
from corona_fem.injection.derived import DerivedLaw, LawTable
from corona_fem.output import paraview
from corona_fem.output.canvas import save_figure
from corona_fem.output.drawings import mesh_figure, tip_view
from corona_fem.output.plots import law_figure
from corona_fem.output.terminal import Display
from corona_fem.runtime.parallel import on_root, world
from corona_fem.runtime.records import plain, to_json
from corona_fem.runtime.storage import write_text
from corona_fem.study.checkpoint import exclusive, occupied, read_record, write_record
from corona_fem.study.identity import identity
from corona_fem.study.models import Clock, Drift
from corona_fem.study.validity import thick_wire_warnings

_FILES = ("mesh.json", "mesh.vtu", "mesh.png")


def show_mesh(case: Case, folder: Path, *, overwrite: bool) -> None:
    """Write mesh.png, mesh.vtu and mesh.json. A sweep is left aside."""
    if case.model.kind != "drift":
        raise InputError(f'model.kind: "{case.model.kind}" has no 2D mesh. Use "drift" to see one.')
    comm = world()

    def check_folder() -> None:
        stored = read_record(folder / "mesh.json") or {}
        same = stored.get("identity") == plain(identity(case))
        if not same and not overwrite and any((folder / name).exists() for name in _FILES):
            raise occupied(folder, "the mesh files of another case")

    def write() -> None:
        with exclusive(folder):
            device = model.device
            write_record(
                folder / "mesh.json",
                identity=identity(case),
                cells=device.cells,
                unknowns=device.unknowns,
                onset_voltage_V=device.onset_voltages,
            )
            paraview.write_mesh(folder / "mesh.vtu", model.plan.base.nodes)
            base = model.plan.base
            surfaces = {e.name: base.surface(k) for k, e in enumerate(model.plan.electrodes)}
            tip = tip_view(
                *surfaces[min(device.onset_voltages, key=device.onset_voltages.__getitem__)]
            )
            points = {name: surface[0] for name, surface in surfaces.items()}
            figure = mesh_figure(base.nodes, model.plan.splits, points, tip, device)
            save_figure(figure, folder / "mesh.png")

    on_root(comm, check_folder)
    with Display(1, shown=comm.rank == 0, unit="mesh") as display:
        model = Drift(case, comm, Clock(display.stage))
        model.close()
        display.stage("output")
        on_root(comm, write)
    display.show_device(model.device, folder)


def show_law(law: DerivedLaw, folder: Path, *, overwrite: bool) -> None:
    """Write law.json and law.png."""
    comm, document, path = world(), law_document(LawTable((law,))), folder / "law.json"

    def write() -> None:
        with exclusive(folder):
            if not overwrite and path.exists() and read_record(path) != document:
                raise occupied(folder, "the files of another law")
            write_text(path, to_json(document))
            save_figure(law_figure(document), folder / "law.png")

    on_root(comm, write)
    warnings = (*law.warnings, *thick_wire_warnings("wire", law.radius, law.gas))
    Display(0, shown=comm.rank == 0).show_law(document["laws"][0], warnings, folder)
