"""The rules of docs/architecture.md."""

import ast
import re
import sys
from collections import defaultdict
from graphlib import TopologicalSorter

from support import ROOT, finish, start

import corona_fem

PACKAGE = ROOT / "corona_fem"
SOURCES = {
    path.relative_to(PACKAGE).with_suffix("").parts: path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
}


def imports():
    """Pairs of modules, also of imports within functions and of those for type checking."""
    for module, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("corona_fem."):
                parts = tuple(node.module.split(".")[1:])
                for name in node.names:
                    options = (*parts, name.name), (*parts, "__init__"), parts
                    yield module, next(each for each in options if each in SOURCES)


def test_each_package_imports_only_from_those_above_it_in_the_docs():
    order = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/architecture.md").read_text(), re.M)
    assert set(order) == {module[0] for module in SOURCES if len(module) > 1}
    for module, imported in imports():
        if len(module) > 1 and len(imported) > 1:
            assert order.index(imported[0]) <= order.index(module[0]), (module, imported)


def test_the_entries_of_no_folder_import_each_other_in_a_circle():
    graph = defaultdict(set)
    for module, imported in imports():
        pairs = enumerate(zip(module, imported, strict=False), start=1)
        depth = next(k for k, (one, other) in pairs if one != other)
        graph[module[:depth]].add(imported[:depth])
    assert len(list(TopologicalSorter(graph).static_order())) > 200


def test_the_heat_is_known_to_the_registry_alone():
    outside = {module for module, imported in imports() if "heat" in set(imported) - set(module)}
    assert outside == {("models", "registry")}
    named = {module for module, source in SOURCES.items() if re.search(r'["_.]heat\b', source)}
    assert {module for module in named if "heat" not in module} == outside


def test_only_the_public_face_lies_loose():
    loose = {module[0] for module in SOURCES if len(module) == 1}
    assert loose == {"__init__", "__main__", "cli", "errors", "version"}


def test_reading_a_case_loads_no_heavy_library():
    script = "import sys, corona_fem; corona_fem.load_case(sys.argv[1]); print(*sys.modules)"
    loaded, _ = finish(start(sys.executable, "-c", script, ROOT / "cases/thruster_in_flight.toml"))
    assert not {"dolfinx", "mpi4py", "scipy", "matplotlib", "pint"} & set(loaded.split())


def test_the_docs_have_the_code_of_every_notice():
    codes = set(re.findall(r'Notice\(\s*"(\w+)"', "".join(SOURCES.values()))) - {"failure"}
    assert len(codes) > 40
    assert codes <= set(re.findall(r"`(\w+)`", (ROOT / "docs/outputs.md").read_text()))


def test_no_private_name_of_a_library_is_used():
    assert not [module for module, source in SOURCES.items() if "_cpp_object" in source]


def test_every_public_name_loads():
    assert all(getattr(corona_fem, name) for name in corona_fem.__all__)


def test_the_lock_holds_no_addresses():
    assert "://" not in (ROOT / "requirements.lock").read_text()
