"""The cases that ship with the program."""

from difflib import get_close_matches
from pathlib import Path

from corona_fem.errors import InputError


def examples() -> dict[str, str]:
    """The text of each case, by name. A wheel holds them inside the package."""
    package = Path(__file__).parents[1]
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.toml"))}


def example(name: str) -> str:
    known = examples()
    key = name.lower().removesuffix(".toml").replace("-", "_")
    if key not in known:
        close = get_close_matches(key, known, 1)
        advice = f'Did you mean "{close[0]}"?' if close else "`corona-fem example` lists them."
        raise InputError(f'There is no example "{name}". {advice}')
    return known[key]
