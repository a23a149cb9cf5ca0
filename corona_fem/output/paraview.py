"""The fields as VTK XML files: a piece from each rank, a step for each voltage, and their list.

Loading VTK to write them would take longer than a small run does.
"""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from corona_fem.drift.solution import FieldPiece
from corona_fem.output import names
from corona_fem.runtime.arrays import Floats, Points, as_pairs
from corona_fem.runtime.storage import atomic_path

FORMAT_VERSION = 1

_QUADRATIC_TRIANGLE = 22
# Where VTK's nodes are in Basix's order.
_NODE_ORDER = [0, 1, 2, 5, 3, 4]
_TYPES = {"f8": "Float64", "i8": "Int64", "u1": "UInt8"}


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
    return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, 3 - values.shape[1])))


def _declare(parent: Element, tag: str, name: str, values: Any) -> Element:
    components = str(values.shape[1] if values.ndim > 1 else 1)
    kind = _TYPES[values.dtype.str[1:]]
    return SubElement(parent, tag, type=kind, Name=name, NumberOfComponents=components)


def _array(parent: Element, name: str, values: Any) -> None:
    element = _declare(parent, "DataArray", name, values)
    element.set("format", "binary")
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    element.text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()


def _write_grid(path: Path, piece: FieldPiece) -> Path:
    root, count = _root("UnstructuredGrid"), len(piece.cells)
    sizes = {"NumberOfPoints": str(len(piece.points)), "NumberOfCells": str(count)}
    body = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    _array(SubElement(body, "Points"), "Points", _in_space(piece.points))
    cells = SubElement(body, "Cells")
    _array(cells, "connectivity", piece.cells[:, _NODE_ORDER].ravel().astype(np.int64))
    _array(cells, "offsets", 6 * np.arange(1, count + 1, dtype=np.int64))
    _array(cells, "types", np.full(count, _QUADRATIC_TRIANGLE, dtype=np.uint8))
    data = SubElement(body, "PointData")
    for name, values in piece.values.items():
        _array(data, name, _in_space(values))
    return _save(root, path)


def step_path(folder: Path, voltage: float) -> Path:
    return folder / names.FIELDS / f"{names.of_voltage(voltage)}.pvtu"


def write_piece(folder: Path, voltage: float, rank: int, piece: FieldPiece) -> Path:
    return _write_grid(folder / names.FIELDS / f"{names.of_voltage(voltage)}-{rank}.vtu", piece)


def write_step(folder: Path, voltage: float, pieces: Sequence[Path], sample: FieldPiece) -> Path:
    root = _root("PUnstructuredGrid")
    grid = SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    _declare(SubElement(grid, "PPoints"), "PDataArray", "Points", _in_space(sample.points[:0]))
    data = SubElement(grid, "PPointData", Scalars="ion_density", Vectors="electric_field")
    for name, values in sample.values.items():
        _declare(data, "PDataArray", name, _in_space(values[:0]))
    for path in pieces:
        SubElement(grid, "Piece", Source=path.name)
    step = _save(root, step_path(folder, voltage))
    # An interrupted run on more ranks may have left pieces of this voltage behind.
    for stale in set(step.parent.glob(f"{step.stem}-*.vtu")) - set(pieces):
        stale.unlink()
    return step


def write_collection(folder: Path, voltages: Sequence[float]) -> None:
    """ParaView's time is the voltage in volts."""
    root = _root("Collection")
    steps = SubElement(root, "Collection")
    for voltage in voltages:
        file = step_path(Path(), voltage).as_posix()
        SubElement(steps, "DataSet", timestep=repr(float(voltage)), part="0", file=file)
    _save(root, folder / "fields.pvd")


def write_mesh(path: Path, nodes: Points) -> None:
    points, cells = np.unique(nodes, return_inverse=True)
    _write_grid(path, FieldPiece(as_pairs(points), cells.reshape(nodes.shape), {}))
