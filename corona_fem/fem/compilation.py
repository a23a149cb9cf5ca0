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
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from corona_fem.drift.forms import WeakForms
from corona_fem.errors import MachineError
from corona_fem.runtime.backend import dolfinx, ffcx
from corona_fem.runtime.storage import cache_directory

_FLAGS = ["-O3", "-g0", "-fno-math-errno"]
_ABANDONED_AFTER = 3600.0


@dataclass(frozen=True)
class CompiledForms:
    symbols: WeakForms
    forms: dict[str, Any]


@cache
def compiled_forms(coordinate_element: Any) -> CompiledForms:
    symbols = WeakForms(coordinate_element)
    forms = list(symbols.forms.values())
    identity = [form.signature() for form in forms], _FLAGS, ffcx.__version__
    platform = sysconfig.get_config_var("SOABI"), sysconfig.get_config_var("CFLAGS")
    key = hashlib.sha256(repr((identity, platform)).encode()).hexdigest()[:16]
    folder = cache_directory("forms") / key
    kernels, module, code = _load(forms, folder) if _is_whole(folder) else _build(forms, folder)
    return CompiledForms(
        symbols,
        {
            name: dolfinx.fem.forms.CompiledForm(form, kernel, module, code, np.float64)
            for (name, form), kernel in zip(symbols.forms.items(), kernels, strict=True)
        },
    )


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
