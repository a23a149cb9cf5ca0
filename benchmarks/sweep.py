"""32 designs of the main case, as whole processes on one rank and on two."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import BIN, ROOT, Row, medians, process, seconds

SWEEP = """
[sweep]
geometry.emitter_radius = ["25 um", "50 um"]
geometry.collector_radius = ["5 mm", "10 mm", "15 mm", "20 mm"]
geometry.gap = ["30 mm", "35 mm", "40 mm", "45 mm"]
"""


def rows(repeats: int) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch, "sweep.toml")
        case.write_text((ROOT / "cases/wire_to_cylinder.toml").read_text() + SWEEP)
        command = (
            BIN / "corona-fem",
            "run",
            case,
            "--no-figures",
            "--overwrite",
            "-o",
            Path(scratch, "out"),
        )
        one, two = medians(
            repeats,
            lambda: seconds(lambda: process(*command)),
            lambda: seconds(lambda: process(*command, ranks=2)),
        )
    yield Row("32 designs: speed-up on two ranks", f"{one:.1f} s, then {two:.1f} s", one / two, 1.8)
