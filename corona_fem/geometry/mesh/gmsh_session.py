"""Starting and stopping gmsh, and what every reader of its models needs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.errors import MachineError
from corona_fem.runtime.arrays import Floats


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


def mesh_anew(gmsh: Any, dimension: int, scale: float = 1.0) -> None:
    """Mesh the model up to this dimension, with its cell sizes divided by `scale`."""
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor") / scale
    with gmsh_options(gmsh, {"Mesh.MeshSizeFactor": factor}):
        gmsh.model.mesh.clear()
        gmsh.model.mesh.generate(dimension)


def node_coordinates(gmsh: Any) -> tuple[Any, Floats]:
    """A function from node tags to row numbers, and the nodes' (x, y, z) by row."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    return lambda wanted: np.searchsorted(tags[order], wanted), coordinates.reshape(-1, 3)[order]
