"""The fields as VTK XML files: a piece from each rank, a file for each step, and their list.

VTK writes the pieces. Its wheel cannot gather them over MPI, and has no writer for the list.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from corona_fem.output.files import names
from corona_fem.results import FieldPiece, Step
from corona_fem.runtime.arrays import Floats, Integers
from corona_fem.runtime.storage import atomic_path, write_text

FORMAT_VERSION = 1

# By the dimension and the nodes of a cell: VTK's type, and where its nodes are in Basix's order.
_CELLS = {(2, 6): (22, [0, 1, 2, 5, 3, 4]), (3, 10): (24, [0, 1, 2, 3, 9, 6, 8, 7, 5, 4])}
# A tetrahedron's nodes in Basix's order, once its first two vertices have changed places.
_TURNED = [1, 0, 2, 3, 4, 7, 8, 5, 6, 9]


def _root(kind: str) -> Element:
    return Element(
        "VTKFile",
        type=kind,
        version="1.0",
        byte_order="LittleEndian",
        header_type="UInt64",
        corona_fem_format_version=str(FORMAT_VERSION),
    )


def _save(root: Element, path: Path) -> Path:
    indent(root)
    with atomic_path(path) as temporary:
        ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)
    return path


def _in_space(values: Floats) -> Floats:
    """ParaView's vectors have three components."""
    values = np.asarray(values, dtype=np.float64)
    return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, 3 - values.shape[1])))


def _declare(parent: Element, name: str, values: Floats) -> None:
    components = "1" if values.ndim == 1 else "3"
    SubElement(parent, "PDataArray", type="Float64", Name=name, NumberOfComponents=components)


def _right_handed(piece: FieldPiece) -> Integers:
    """VTK counts the volume of a left-handed tetrahedron as negative."""
    if piece.points.shape[1] == 2:
        return piece.cells
    edges = piece.points[piece.cells[:, 1:4]] - piece.points[piece.cells[:, :1]]
    return np.where(np.linalg.det(edges)[:, None] < 0, piece.cells[:, _TURNED], piece.cells)


def vtk_grid(piece: FieldPiece) -> Any:
    # VTK takes 0.15 s to load, which runs without fields need not pay.
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkUnstructuredGrid

    kind, order = _CELLS[piece.points.shape[1], piece.cells.shape[1]]
    grid, points, cells = vtkUnstructuredGrid(), vtkPoints(), vtkCellArray()
    points.SetData(numpy_to_vtk(_in_space(piece.points), deep=True))
    connectivity = _right_handed(piece)[:, order].ravel().astype(np.int64)
    cells.SetData(len(order), numpy_to_vtkIdTypeArray(connectivity, deep=True))
    grid.SetPoints(points)
    grid.SetCells(kind, cells)
    for name, values in piece.values.items():
        array = numpy_to_vtk(_in_space(values), deep=True)
        array.SetName(name)
        grid.GetPointData().AddArray(array)
    return grid


def write_grid(path: Path, piece: FieldPiece) -> Path:
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(vtk_grid(piece))
    writer.SetDataModeToBinary()
    writer.SetCompressorTypeToNone()
    writer.SetHeaderTypeToUInt64()
    writer.WriteToOutputStringOn()  # On a full disk, VTK itself would only log an error.
    if not writer.Write():  # Writing to a string can fail in no other way.
        raise MemoryError
    version = f'<VTKFile corona_fem_format_version="{FORMAT_VERSION}"'
    write_text(path, writer.GetOutputString().replace("<VTKFile", version, 1))
    return path


def read_solid(path: Path) -> FieldPiece:
    """All ranks' tetrahedra. Raises OSError if the files are missing or damaged."""
    import pyvista

    if not (grid := pyvista.read(path)).n_cells:
        raise OSError(f"{path} is damaged")
    cells = grid.cell_connectivity.reshape(-1, 10)[:, np.argsort(_CELLS[3, 10][1])]
    values = {name: np.array(grid[name]) for name in grid.point_data}
    return FieldPiece(np.array(grid.points), cells, values)


def step_path(folder: Path, step: Step) -> Path:
    return folder / names.FIELDS / f"{step.label}.pvtu"


def write_piece(folder: Path, step: Step, rank: int, piece: FieldPiece) -> Path:
    return write_grid(folder / names.FIELDS / f"{step.label}-{rank}.vtu", piece)


def write_step(folder: Path, step: Step, pieces: Sequence[Path], sample: FieldPiece) -> Path:
    root = _root("PUnstructuredGrid")
    grid = SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    _declare(SubElement(grid, "PPoints"), "Points", sample.points)
    data = SubElement(grid, "PPointData", Scalars="ion_density", Vectors="electric_field")
    for name, values in sample.values.items():
        _declare(data, name, values)
    for path in pieces:
        SubElement(grid, "Piece", Source=path.name)
    file = _save(root, step_path(folder, step))
    # An interrupted run on more ranks may have left pieces of this step behind.
    for stale in set(file.parent.glob(f"{file.stem}-*.vtu")) - set(pieces):
        stale.unlink()
    return file


def write_collection(folder: Path, steps: Sequence[Step]) -> None:
    """ParaView's time is the step's value, such as the voltage in volts."""
    root = _root("Collection")
    collection = SubElement(root, "Collection")
    for step in sorted(steps, key=lambda step: step.value):
        file = step_path(Path(), step).as_posix()
        SubElement(collection, "DataSet", timestep=repr(float(step.value)), part="0", file=file)
    _save(root, folder / "fields.pvd")
