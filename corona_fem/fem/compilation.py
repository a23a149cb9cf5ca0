"""Compiling the forms once for all cases, into a cache that runs can share and that heals itself.

FFCx's own cache keeps a stub when a compile is interrupted, and every later run times out on it.
So each compile gets a private folder, which is renamed into place only when it is whole.
"""

import hashlib
import os
import shlex
import shutil
import sysconfig
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.errors import MachineError
from corona_fem.runtime.backend import dolfinx, ffcx
from corona_fem.runtime.parallel import on_each, on_root
from corona_fem.runtime.storage import cache_directory

_FLAGS = ["-O3", "-g0", "-fno-math-errno"]
_ABANDONED_AFTER = 3600.0
_LOADED: dict[str, Any] = {}

# Forms are compiled within this context, so that a caller can show and time that stage.
WHILE_COMPILING: ContextVar[Callable[[], AbstractContextManager[None]]] = ContextVar(
    "while_compiling", default=nullcontext
)


def compiled(form: Any) -> Any:
    """As `dolfinx.fem.form`, for measures whose subdomain data are lists of entities. Collective.

    Where every parameter of a form is a Constant or a Function, one compile serves all cases.
    """
    mesh = form.ufl_domain().ufl_cargo()
    with WHILE_COMPILING.get()():
        signature = form.signature()
        # Rank 0 goes first, so that the others find the form in the cache.
        on_root(mesh.comm, lambda: _fetch(form, signature))
        on_each(mesh.comm, lambda: _fetch(form, signature))
    (kernel,), module, code = _LOADED[signature]
    subdomains: dict[Any, dict[int, Any]] = {}
    for integral in form.integrals():
        kind = getattr(dolfinx.fem.IntegralType, integral.integral_type())
        subdomains.setdefault(kind, {}).update(integral.subdomain_data() or ())
    return dolfinx.fem.create_form(
        dolfinx.fem.forms.CompiledForm(form, kernel, module, code, np.float64),
        [argument.ufl_function_space() for argument in form.arguments()],
        dolfinx.mesh.Mesh(mesh, None),
        {kind: list(entities.items()) for kind, entities in subdomains.items() if entities},
        {function: function for function in form.coefficients()},
        {constant: constant for constant in form.constants()},
    )


def _fetch(form: Any, signature: str) -> None:
    if signature not in _LOADED:
        platform = sysconfig.get_config_var("SOABI"), sysconfig.get_config_var("CFLAGS")
        identity = signature, _FLAGS, ffcx.__version__, platform
        folder = cache_directory("forms") / hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
        _LOADED[signature] = (_load if _is_whole(folder) else _build)([form], folder)


def _load(forms: list[Any], folder: Path) -> Any:
    """FFCx compiles into the folder, or loads what it finds there."""
    return ffcx.codegeneration.jit.compile_forms(
        forms, options={"scalar_type": np.float64}, cache_dir=folder, cffi_extra_compile_args=_FLAGS
    )


def _digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.glob("libffcx*")):
        digest.update(path.name.encode() + (path.read_bytes() if path.suffix == ".so" else b""))
    return digest.hexdigest()


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / "digest").read_bytes() == _digest(folder).encode()
    except OSError:
        return False


def _build(forms: list[Any], folder: Path) -> Any:
    _check_toolchain()
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        for leftover in folder.parent.glob("building-*"):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(leftover, ignore_errors=True)
        private = Path(tempfile.mkdtemp(prefix="building-", dir=folder.parent))
    except OSError:
        private = Path(tempfile.mkdtemp())  # Without a writable cache, every run compiles.
    try:
        try:
            loaded = _load(forms, private)
        except Exception as error:
            raise MachineError(
                f"The finite-element forms cannot be compiled in {private.parent}: {error}. Check "
                "that the C compiler works and that the disk is not full."
            ) from error
        # Another run may get there first, and then its copy serves.
        with suppress(OSError):
            (private / "digest").write_text(_digest(private))
            private.chmod(0o755)
            if not _is_whole(folder):
                shutil.rmtree(folder, ignore_errors=True)
                private.rename(folder)
        return loaded
    finally:
        shutil.rmtree(private, ignore_errors=True)


def _check_toolchain() -> None:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if shutil.which(compiler) is None:
        raise MachineError(
            f"The C compiler `{compiler}` is missing, and the finite-element forms need it once. "
            "On Debian or Ubuntu, run: sudo apt-get install gcc libc6-dev. Or name another in CC."
        )
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        raise MachineError(
            "Python's headers are missing, and the finite-element forms need them once. On Debian "
            "or Ubuntu, run: sudo apt-get install python3-dev"
        )
