"""An outline from a DXF, SVG or STEP drawing. Each reader gives loose curves and their unit."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.errors import CoronaError, InputError
from corona_fem.geometry.importers.chaining import closed_outline, traced
from corona_fem.geometry.importers.step_file import read_step
from corona_fem.geometry.planar.curves import Curve, Line, Outline, elliptic_arc, in_frame
from corona_fem.runtime.arrays import Points, as_points

LARGEST_DRAWING = 50_000_000
_MOST_CURVES = 20_000

_FORMATS = {
    "DXF": "dxf",
    "SVG": "svg",
    "STEP": "step stp",
    "AutoCAD DWG": "dwg",
    "IGES": "iges igs",
    "STL": "stl",
    "3D mesh": "obj ply 3mf",
    "SolidWorks": "sldprt sldasm slddrw",
    "Inventor": "ipt iam",
    "Fusion": "f3d",
    "FreeCAD": "fcstd",
    "CATIA": "catpart catproduct",
    "Creo or NX": "prt",
    "Parasolid": "x_t x_b",
    "ACIS": "sat sab",
    "Rhino": "3dm",
    "SketchUp": "skp",
    "OpenSCAD": "scad",
    "OpenCASCADE BREP": "brep",
    "gmsh": "geo msh",
    "PDF": "pdf",
    "PostScript": "eps ps ai",
    "compressed": "svgz stpz zip gz",
    "bitmap": "png jpg jpeg bmp gif tif tiff",
}

type _Drawing = tuple[list[Curve], float | None]


def drawing_format(path: Path) -> str | None:
    suffix = path.suffix.lower()[1:]
    return next((name for name, suffixes in _FORMATS.items() if suffix in suffixes.split()), None)


def read_drawing(path: Path) -> tuple[Outline, float | None]:
    """The outline in the drawing's own coordinates, and their unit [m] if the file gives one."""
    name = drawing_format(path)
    readers = {"DXF": _read_dxf, "SVG": _read_svg, "STEP": read_step}
    if name not in readers:
        advice = "Export the outline as DXF, SVG or STEP, or as a table of x and y."
        if name == "gmsh":
            advice = 'For a whole device drawn in gmsh, use geometry.kind = "mesh".'
        raise InputError(f"{path}: {name} files are not read as outlines. {advice}")
    try:
        try:
            curves, unit = readers[name](path)
        except (CoronaError, MemoryError):
            raise
        except Exception as error:  # the libraries raise many kinds on a damaged file
            raise InputError(f"it is damaged, or no {name} file. Export it again.") from error
        return closed_outline(curves), unit
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def _limited(curves: Iterable[Curve]) -> list[Curve]:
    if len(found := list(islice(curves, _MOST_CURVES + 1))) > _MOST_CURVES:
        raise InputError(f"it has more than {_MOST_CURVES:,} curves. Keep only the outline.")
    return found


def _read_dxf(path: Path) -> _Drawing:
    import ezdxf
    from ezdxf import recover, units

    data = path.read_bytes()
    if b"ENTITIES" not in data:
        raise ValueError("no entities")
    if data.startswith(b"AutoCAD Binary DXF"):
        document = ezdxf.readfile(path)
    else:
        document, _ = recover.read(io.BytesIO(_completed(data.removeprefix(codecs.BOM_UTF8))))
    # Without a header, ezdxf makes one up that says metres.
    code = document.units if b"$INSUNITS" in data else 0
    # ezdxf's table lacks microinches and mils, and has nine digits.
    per_metre = {8: 1 / 25.4e-9, 9: 1 / 25.4e-6}.get(code) or units.METER_FACTOR[code]
    unseen = (each for each in document.layers if each.is_off() or each.is_frozen())
    hidden = {each.dxf.name.lower() for each in unseen}
    curves = _limited(_dxf_curves(document.modelspace(), hidden | {"defpoints"}))
    return curves, float(f"{1 / per_metre:.8g}") if per_metre else None


def _completed(data: bytes) -> bytes:
    """Simple exporters leave out the version and markers that ezdxf needs for newer entities."""
    for kind in (b"LWPolyline", b"Spline", b"Ellipse"):
        name, marker = rb"(?m)^ *0\r?\n%b\r?\n" % kind.upper(), b"AcDb" + kind.removeprefix(b"LW")
        if not re.search(name, data):
            continue
        if marker not in data:
            data = re.sub(name, rb"\g<0>100\nAcDbEntity\n100\n%b\n" % marker, data)
        data = re.sub(rb"AC100[69]", b"AC1015", data, count=1)
        if b"$ACADVER" not in data:
            data = b"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n0\nENDSEC\n" + data
    return data


def _dxf_curves(entities: Iterable[Any], hidden: set[str]) -> Iterator[Curve]:
    """Text, dimensions, hatching and hidden layers are no part of an outline."""
    from ezdxf.math import ConstructionEllipse

    for entity in entities:
        kind, dxf = entity.dxftype(), entity.dxf
        if not dxf.is_supported("layer") or dxf.layer.lower() in hidden or dxf.invisible:
            continue
        if kind == "INSERT" and entity.mcount > 1:
            yield from _dxf_curves(entity.multi_insert(), hidden)
        elif kind in ("INSERT", "LWPOLYLINE", "POLYLINE"):
            if kind == "POLYLINE":
                # A smoothed polyline also lists the control points that it was made from.
                entity.vertices[:] = [each for each in entity.vertices if not each.dxf.flags & 16]
            yield from _dxf_curves(entity.virtual_entities(), hidden)
        elif kind == "LINE":
            yield Line(*_flat([dxf.start, dxf.end]))
        elif kind in ("CIRCLE", "ARC", "ELLIPSE"):
            if kind == "ELLIPSE":
                arc = entity.construction_tool()
            else:
                angles = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
                arc = ConstructionEllipse.from_arc(dxf.center, dxf.radius, dxf.extrusion, *angles)
            middle = arc.center
            center, u, v = _flat([middle, middle + arc.major_axis, middle + arc.minor_axis])
            start = arc.start_param
            yield elliptic_arc(center, u - center, v - center, (start, start + arc.param_span))
        elif kind == "SPLINE":
            yield from _dxf_spline(entity.construction_tool())
        elif kind in ("REGION", "3DSOLID", "BODY"):
            raise InputError(f"its {kind} cannot be read. Explode it into curves, or export STEP.")


def _dxf_spline(spline: Any) -> list[Curve]:
    knots = spline.knots()
    return traced(lambda t: _flat(spline.points(t)), knots[spline.degree], knots[spline.count])


def _flat(vectors: Iterable[Any]) -> Points:
    xyz = np.array([vector.xyz for vector in vectors])
    if np.ptp(xyz[:, 2]) > 1e-6 * np.abs(xyz).max():
        raise InputError("its curves leave the x-y plane. Export the flat cross-section.")
    return as_points(xyz)


def _read_svg(path: Path) -> _Drawing:
    """The coordinates are those of the viewBox, with y turned to point up."""
    import svgelements as svg

    document = svg.SVG.parse(str(path), reify=False, on_error="raise")
    viewport = svg.Matrix(document.viewbox_transform)
    to_drawing = svg.Matrix(f"translate({-viewport.e!r}, {-viewport.f!r})")
    to_drawing.post_scale(1 / viewport.a, -1 / viewport.a)

    def curves() -> Iterator[Curve]:
        for shape in document.elements():
            if isinstance(shape, svg.Shape) and shape.values.get("visibility") != "hidden":
                m = shape.transform * to_drawing
                frame = complex(m.e, m.f), complex(m.a, m.b), complex(m.c, m.d)
                for segment in shape.segments(transformed=False):
                    yield from (in_frame(curve, *frame) for curve in _svg_curves(segment))

    # A page that is measured in pixels has no true size, since programs differ on the pixel's.
    inches = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72, "pc": 1 / 6}
    for side in ("width", "height"):
        if (suffix := svg.Length(document.values.get(side, "100%")).units) in inches:
            pixel = 0.0254 * inches[suffix] / svg.Length(f"1{suffix}").value(ppi=96)
            return _limited(curves()), float(f"{pixel * viewport.a:.9g}")
    return _limited(curves()), None


def _svg_curves(segment: Any) -> list[Curve]:
    import svgelements as svg

    if isinstance(segment, svg.Move):
        return []
    if isinstance(segment, svg.Arc) and segment.sweep:
        center, start = complex(segment.center), segment.get_start_t()
        u, v = (complex(segment.point_at_t(t)) - center for t in (0, np.pi / 2))
        return [elliptic_arc(center, u, v, (start, start + segment.sweep))]
    if isinstance(segment, svg.CubicBezier | svg.QuadraticBezier):
        return traced(lambda t: as_points(np.asarray(segment.npoint(t))), 0.0, 1.0)
    return [Line(complex(segment.start), complex(segment.end))]
