"""Each cell knows its named region, however the mesh is bent, cut or shared among ranks."""

import json
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from gmsh_scripts import BALL, OCC, SIZES, SOLID_SIZES, imported, plan_of, save_mesh
from pytest import approx
from support import coaxial, finish, start

from corona_fem.geometry.mesh.cutting import refined_to, with_layers

# Half of a duct, with a pane of 8 by 4 mm beside the wire, whose inside is meshed too.
DRAWING = f"""{OCC}
Rectangle(1) = {{0, -20, 0, 40, 40}}; Rectangle(2) = {{0, 8, 0, 8, 4}}; Disk(3) = {{0, 0, 0, 0.2}};
BooleanIntersection(4) = {{Surface{{3}}; Delete;}}{{Surface{{1}};}};
BooleanFragments{{Surface{{:}}; Delete;}}{{}}
Physical Surface("air") = Surface{{:}}; Physical Surface("glass") = {{2}};
Physical Surface("copper") = {{4}};
Physical Curve("wire") = Curve In BoundingBox{{-1, -1, -1, 1, 1, 1}};
Physical Curve("wire") -= Curve In BoundingBox{{-0.01, -1, -1, 0.01, 1, 1}};
Physical Curve("plates") = Curve In BoundingBox{{-1, 19, -1, 41, 21, 1}};
{SIZES} Mesh.MeshSizeMin = 0.05;
"""
# A quarter of a ball's cell, with a block of 2 by 2 by 3 mm in it.
SOLID = f"""{OCC}
Box(1) = {{-8, 0, 0, 14, 7, 7}}; {BALL} Box(5) = {{2, 2, 2, 2, 2, 3}};
BooleanDifference(3) = {{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}};
BooleanFragments{{Volume{{:}}; Delete;}}{{}}
Physical Surface("wire") = Surface In BoundingBox{{-2, -2, -2, 2, 2, 2}};
Physical Surface("plates") = Surface In BoundingBox{{5.9, -9, -9, 6.1, 9, 9}};
Physical Volume("glass") = {{5}}; Physical Volume("air") = Volume{{:}};
{SOLID_SIZES}
"""

MEASURE = """
import json, pickle, sys
from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import Domain
from corona_fem.geometry.mesh.distribution import distribute
from corona_fem.runtime.backend import MPI

sizes, comm = [], MPI.COMM_WORLD
for plan in pickle.loads(open(sys.argv[1], "rb").read()):
    for mesh in distribute(plan.boundary_only() if comm.rank else plan, comm, 1e-3):
        domain = Domain(mesh.mesh)
        glass = domain.dx(1, mesh.cells_in("glass"))
        sizes.append(domain.integrate(compiled(domain.constant(1.0) * glass)))
if comm.rank == 0:
    print(json.dumps(sizes))
"""


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """Both meshes are of first order, so they are bent onto their electrodes."""
    folder = tmp_path_factory.mktemp("regions")
    drawing = plan_of(imported(save_mesh(folder, DRAWING, 2.2, order=1), copies=2))
    solid = plan_of(imported(save_mesh(folder, SOLID, order=1, dimension=3), copies=4))
    return drawing, solid


def in_region(mesh, name):
    return mesh.regions == mesh.region_names.index(name)


def test_a_built_in_geometry_is_all_gas():
    mesh = plan_of(coaxial(1e-4, 0.02), 0.5).base
    assert mesh.region_names == ("gas",)
    assert in_region(mesh, "gas").sum() == len(mesh)


def test_the_regions_are_the_physical_groups_that_are_kept(plans):
    for plan in plans:
        assert sorted(plan.base.region_names) == ["air", "glass"]
        assert "regions_count_as_gas" in [note.code for note in plan.notes]


def test_cut_cells_stay_in_their_region(plans):
    base = plans[0].base
    walls = base.boundary.owners != 0
    refined = refined_to(base, lambda points: np.full(points.size, 1.5e-3), walls)
    for mesh in (base, refined, with_layers(refined, walls, lambda along: along / 20)):
        centers = 1e3 * mesh.nodes[:, :3].mean(axis=1)
        in_pane = (centers.real < 8) & (np.abs(centers.imag - 10) < 2)
        assert np.array_equal(in_region(mesh, "glass"), in_pane)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_region_keeps_its_size_when_it_is_distributed_and_split(tmp_path, plans, ranks):
    (tmp_path / "plans").write_bytes(pickle.dumps([replace(plan, splits=1) for plan in plans]))
    out, _ = finish(start(sys.executable, "-c", MEASURE, tmp_path / "plans", ranks=ranks))
    assert json.loads(out) == approx([32, 32, 12, 12], rel=1e-9)
