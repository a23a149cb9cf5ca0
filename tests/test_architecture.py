from support import ROOT

import corona_fem


def test_only_the_public_face_lies_loose():
    package = ROOT / "corona_fem"
    loose = {path.stem for path in package.glob("*.py")}
    assert loose == {"__init__", "__main__", "cli", "errors", "version"}


def test_no_private_name_of_a_library_is_used():
    for path in (ROOT / "corona_fem").rglob("*.py"):
        assert "_cpp_object" not in path.read_text(), path


def test_every_public_name_loads():
    assert all(getattr(corona_fem, name) for name in corona_fem.__all__)


def test_the_lock_holds_no_addresses():
    assert "://" not in (ROOT / "requirements.lock").read_text()
