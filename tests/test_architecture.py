import ast

import pytest
from support import ROOT

import corona_fem

BASE = {"errors", "runtime", "version"}
MAY_IMPORT = {
    "runtime": set(),
    "physics": set(),
    "injection": {"physics"},
    "radial": {"physics", "injection"},
    "geometry": set(),
    "fem": {"geometry"},
    "flow": {"geometry", "fem"},
    "drift": {"physics", "injection", "geometry", "fem", "flow.wind"},
    "case": {"physics", "injection", "geometry"},
    "output": {"drift.solution", "flow.wind", "radial.profiles", "injection.derived"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    allowed = BASE | MAY_IMPORT[package] | {package}
    for path in (ROOT / "corona_fem" / package).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("corona_fem"):
                name = node.module.removeprefix("corona_fem.")
                assert name in allowed or name.split(".")[0] in allowed, f"{path.name}: {name}"


def test_only_the_public_face_lies_loose_and_every_name_has_one_home():
    package = ROOT / "corona_fem"
    loose = {path.stem for path in package.glob("*.py")}
    assert loose == {"__init__", "__main__", "cli", "errors", "version"}
    names = [path.stem for path in package.rglob("[!_]*.py")]
    names += [path.parent.name for path in package.glob("*/__init__.py")]
    assert {name for name in names if names.count(name) > 1} == set()


def test_no_private_name_of_a_library_is_used():
    for path in (ROOT / "corona_fem").rglob("*.py"):
        assert "_cpp_object" not in path.read_text(), path


def test_every_public_name_loads():
    assert all(getattr(corona_fem, name) for name in corona_fem.__all__)


def test_the_lock_holds_no_addresses():
    assert "://" not in (ROOT / "requirements.lock").read_text()
