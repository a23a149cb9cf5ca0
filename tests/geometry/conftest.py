import pytest

from corona_fem.geometry.importers import gmsh_process


@pytest.fixture
def gmsh_in_process(monkeypatch, tmp_path_factory):
    """Starting gmsh's own process takes longer than most of these meshes do.

    The tests of scripts and of STEP files go without this, and so cover that process.
    """

    def directly(work, _seconds, _memory):
        return work(tmp_path_factory.mktemp("scratch"))

    monkeypatch.setattr(gmsh_process, "isolated", directly)
