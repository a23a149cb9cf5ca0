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
    "fem": {"geometry", "drift.forms"},
    "drift": {"physics", "injection", "geometry", "fem"},
    "case": {"physics", "injection", "geometry"},
    "output": {"drift.solution", "radial.profiles", "injection.derived"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    allowed = BASE | MAY_IMPORT[package] | {package}
    for path in (ROOT / "corona_fem" / package).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("corona_fem"):
                name = node.module.removeprefix("corona_fem.")
                assert name in allowed or name.split(".")[0] in allowed, f"{path.name}: {name}"


def test_every_public_name_loads():
    assert all(getattr(corona_fem, name) for name in corona_fem.__all__)


def test_the_lock_holds_no_addresses():
    assert "://" not in (ROOT / "requirements.lock").read_text()
