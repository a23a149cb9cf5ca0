"""What the heat adds to the time of a flow."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measure import ROOT, Row, medians, seconds
from corona_fem import load_case, run


def rows(repeats: int) -> Iterator[Row]:
    heated = load_case(ROOT / "cases/cooled_chip.toml")
    cases = heated.model_copy(update={"heat": None}), heated
    run(heated)  # It may compile forms that the cache lacks.
    plain, whole = medians(repeats, *(partial(seconds, partial(run, each)) for each in cases))
    detail = f"{whole:.3g} s against {plain:.3g} s"
    yield Row("The cooled chip, with its heat over without", detail, whole / plain, 1.15, False)
