"""The names of the files in an output folder."""

FIELDS, PROFILES, CHECKPOINT, DESIGNS = "fields", "profiles", "checkpoint", "designs"

FIGURES = (
    "geometry", "iv", "thrust", "ion_density", "ion_density_emitter", "electric_field",
    "potential", "emission", "collectors", "profiles", "law", "sweep",
)  # fmt: skip

# All that a run or a sweep writes, as patterns. The checkpoint is last, so it is removed last.
RESULTS = (
    "iv.csv", "surfaces.csv", "sweep.csv", "summary.json", "law.json", "report.html", "fields.pvd",
    *(f"{name}.png" for name in FIGURES),
    f"{FIELDS}/*V.pvtu", f"{FIELDS}/*V-*.vtu", f"{PROFILES}/*V.csv", f"{DESIGNS}/{'[0-9a-f]' * 12}",
    *(f"{CHECKPOINT}/{name}.json" for name in ("point-*", "device", "case", "sweep")),
)  # fmt: skip


def of_voltage(voltage: float) -> str:
    """A file name that differs for any two voltages, such as 20000V."""
    return f"{float(voltage)!r}".removesuffix(".0") + "V"
