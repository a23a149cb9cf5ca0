"""Starting and stopping gmsh, and what every reader of its models needs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.errors import InputError, MachineError
from corona_fem.runtime.arrays import Floats, Integers

# For the 3D models that we size ourselves.
SOLID_OPTIONS = {
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.LcIntegrationPrecision": 1e-3,
}


@dataclass(frozen=True, eq=False)
class Group:
    """A physical group. Its `members` are the rows of its cells, or its facets' corners."""

    name: str
    number: int
    dimension: int
    members: Integers


def groups_named(groups: Sequence[Group], dimension: int, name: str) -> Integers:
    """The members of those that have this name, or else this number."""
    groups = [group for group in groups if group.dimension == dimension]
    found = [g for g in groups if g.name == name] or [g for g in groups if str(g.number) == name]
    return np.concatenate([group.members for group in found] or [np.empty(0, dtype=int)])


def no_such_group(groups: Sequence[Group], dimension: int, name: str, path: Path) -> InputError:
    names = [group.name for group in groups if group.dimension == dimension and group.members.size]
    known = ", ".join(f'"{each}"' for each in names) or "none"
    hint = "".join(f' Did you mean "{each}"?' for each in get_close_matches(name, names, 1))
    kind = "physical curve" if dimension == 1 else "physical surface"
    return InputError(
        f'{path.name} has no {kind} "{name}", or it is empty.{hint} Its {kind}s are: {known}.'
    )


@contextmanager
def gmsh_options(gmsh: Any, options: Mapping[str, float]) -> Iterator[None]:
    previous = {name: gmsh.option.getNumber(name) for name in options}
    try:
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        yield
    finally:
        for name, value in previous.items():
            gmsh.option.setNumber(name, value)


@contextmanager
def gmsh_model(options: Mapping[str, float]) -> Iterator[Any]:
    """The gmsh module with a new, silent model. A session of the caller's is left as it was."""
    try:
        import gmsh
    except (OSError, ImportError) as error:
        raise MachineError(
            f"gmsh cannot be loaded ({error}). On Debian or Ubuntu, run: sudo apt-get install "
            "libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from error

    shared = gmsh.isInitialized()
    if not shared:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    current = gmsh.model.getCurrent()
    try:
        with gmsh_options(gmsh, {"General.Terminal": 0, "General.NumThreads": 1, **options}):
            gmsh.model.add("corona-fem")
            try:
                yield gmsh
            finally:
                gmsh.model.remove()
    finally:
        if shared:
            gmsh.model.setCurrent(current)
        else:
            gmsh.finalize()


def merge(gmsh: Any, path: Path) -> None:
    """Read a file to its end, and only then raise its first error.

    An exception from inside gmsh's parser leaves text behind, which would spoil the next file.
    """
    gmsh.logger.start()
    try:
        with gmsh_options(gmsh, {"General.AbortOnError": 0}):
            gmsh.merge(str(path))
        errors = [line for line in gmsh.logger.get() if line.startswith("Error")]
    finally:
        gmsh.logger.stop()
    if errors:
        raise ValueError(errors[0].removeprefix("Error: "))


def node_coordinates(gmsh: Any) -> tuple[Any, Floats]:
    """A function from node tags to row numbers, and the nodes' (x, y, z) by row."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    return lambda wanted: np.searchsorted(tags[order], wanted), coordinates.reshape(-1, 3)[order]
