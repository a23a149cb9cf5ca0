"""What a stored result depends on."""

import hashlib
from pathlib import Path
from typing import Any

from corona_fem.case.schema import Case
from corona_fem.case.text import check_file
from corona_fem.geometry.importing import LARGEST_FILE


def input_files(case: Case) -> set[Path]:
    """The law and the measurement that a case reads: files that a run might also write."""
    files = getattr(case.injection, "path", None), getattr(case.measurement, "file", None)
    return {file.resolve() for file in files if file}


def identity(case: Case) -> dict[str, Any]:
    """All that a result at one voltage depends on, with each file stood for by its contents.

    Defaults are left out, so that a new optional key does not orphan stored results.
    """

    def portable(value: Any) -> Any:
        if isinstance(value, Path):
            check_file(value, LARGEST_FILE)
            with value.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        if isinstance(value, dict):
            return {key: portable(each) for key, each in value.items()}
        return [portable(each) for each in value] if isinstance(value, tuple) else value

    tables = case.model_dump(exclude_defaults=True, exclude={"voltage", "measurement", "sweep"})
    return dict(portable(tables))
