"""Meshing a gmsh script that has volumes."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from corona_fem.errors import InputError
from corona_fem.geometry.importers.gmsh_volumes import (
    Entities,
    VolumeMesh,
    has_group,
    physical_groups,
    surface_faces,
    volume_mesh,
)
from corona_fem.geometry.importers.solid_sizing import fill, limit_sizes, solid_refinement
from corona_fem.geometry.mesh.electrodes import Electrode
from corona_fem.geometry.mesh.emitter_checks import WIDEST_TURN
from corona_fem.geometry.mesh.face_shapes import side_turns
from corona_fem.geometry.mesh.plan import splits_for

# Extruded layers keep the script's sizes only if no side on an emitter turns by more [rad].
_LAYERED_TURN = 0.6


def is_solid(model: Any, electrodes: Sequence[Electrode]) -> bool:
    """Whether a model is in 3D. A drawing, whose electrodes are curves, may have a stray volume."""
    groups = physical_groups(model)
    is_drawing = all(has_group(groups, 1, each.name) for each in electrodes)
    has_gas = any(key[0] == 3 for key in groups) or len(model.mesh.getElementTypes(3)) > 0
    return bool(model.getEntities(3)) and (has_gas or not is_drawing)


def mesh_volumes(
    gmsh: Any,
    path: Path,
    mentions: Callable[[str], bool],
    electrodes: Sequence[Electrode],
    refinement: float,
) -> VolumeMesh:
    """A script that grades its cells keeps its sizes, if they resolve the emitters.

    Any other gets ours as well. `mentions` says whether the script's text matches a pattern.
    """
    model, groups = gmsh.model, physical_groups(gmsh.model)
    volumes = _gas_and_metal(model, groups, electrodes)
    is_merged = any(model.getType(3, tag) == "Discrete volume" for tag in volumes)
    is_edited = mentions(r"\b(RefineMesh|Coherence\s+Mesh)\b") and _has_cells(model, volumes)
    is_counted = mentions(r"\b(Transfinite|Layers)\b")
    scale, splits = solid_refinement(refinement)
    if is_merged or is_edited or (is_counted and refinement > 1):
        scale, splits = 1.0, splits_for(refinement)

    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
    if is_merged:
        model.mesh.generate(3)
    elif is_edited:
        model.mesh.setOrder(2)
    else:
        surfaces = {each: _surfaces(model, groups, each.name) for each in electrodes}
        emitters = [tags for each, tags in surfaces.items() if each.emits]
        is_graded = is_counted or mentions(r"\bBackground\s+(Field|Mesh)\b")
        limit = _LAYERED_TURN if mentions(r"\bLayers\b") else WIDEST_TURN
        found = {each: tags for each, tags in surfaces.items() if tags}
        has_gap = all(emitters) and len({each.supply for each in found}) > 1
        # A missing group is reported once there is a mesh, as a .msh file's is.
        if has_gap and (not is_graded or _widest_turn(gmsh, emitters) > limit):
            if not mentions(r"ExtendFromBoundary\b"):
                gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
            limit_sizes(gmsh, found, scale)
        fill(gmsh, scale)
    if not _has_cells(model, volumes):
        raise InputError(
            f"gmsh cannot mesh a volume of {path.name}. Check that its surfaces are closed, and do "
            "not cross."
        )
    return volume_mesh(gmsh, volumes, groups, scale, splits)


def _gas_and_metal(model: Any, groups: Entities, electrodes: Sequence[Electrode]) -> list[int]:
    """The physical volumes, or all volumes if there is none but the electrodes'."""
    volumes = {key: tags for key, tags in groups.items() if key[0] == 3}
    metal = {each.name for each in electrodes if not has_group(groups, 2, each.name)}
    if all(metal & {name, str(number)} for _, number, name in volumes):
        return [tag for _, tag in model.getEntities(3)]
    return sorted({tag for tags in volumes.values() for tag in tags})


def _has_cells(model: Any, volumes: Sequence[int]) -> bool:
    return all(len(model.mesh.getElementTypes(3, tag)) for tag in volumes)


def _surfaces(model: Any, groups: Entities, name: str) -> list[int]:
    """Of the physical surface with this name or number, or else around the physical volume."""
    for dimension, field in ((2, 2), (2, 1), (3, 2), (3, 1)):
        keys = [key for key in groups if key[0] == dimension and str(key[field]) == name]
        if entities := [(dimension, tag) for key in keys for tag in groups[key]]:
            found = entities if dimension == 2 else model.getBoundary(entities, oriented=False)
            return [tag for _, tag in found]
    return []


def _widest_turn(gmsh: Any, emitters: Sequence[Sequence[int]]) -> float:
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)
    faces = surface_faces(gmsh, emitters)
    return max(float(side_turns(each).max(initial=0.0)) for each in faces)
