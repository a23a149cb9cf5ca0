"""The names of the files in an output folder. The tuples hold glob patterns."""

FIELDS, PROFILES, CHECKPOINT, DESIGNS = "fields", "profiles", "checkpoint", "designs"
LAW, SUMMARY, PREVIOUS = "law.json", "summary.json", "previous"
WAKE, GROUND = "wake.csv", "ground.csv"

FIGURES = (
    "geometry", "iv", "thrust", "ion_density", "ion_density_emitter", "electric_field",
    "potential", "emission", "collectors", "profiles", "law", "velocity", "pressure", "wake",
    "drag", "ground", "loss",
)  # fmt: skip
# Where a sweep has both planar and whole devices, the planar ones get figures of their own.
PLANAR = "_planar"
SWEEP_FIGURES = tuple(
    name + ending for ending in ("", PLANAR) for name in ("sweep", "fan_curve", "flight")
)

PICTURES = ("report.html", *(f"{name}.png" for name in FIGURES + SWEEP_FIGURES))
SWEEP_PICTURES = ("report.html", *(f"{name}.png" for name in SWEEP_FIGURES))
FIELD_FILES = ("fields.pvd", f"{FIELDS}/*V.pvtu", f"{FIELDS}/*V-*.vtu")
PROFILE_FILES = (f"{PROFILES}/*V.csv",)
RECORDS = tuple(
    f"{CHECKPOINT}/{name}.json" for name in ("error-*", "point-*", "device", "case", "sweep")
)
MESH_FILES = ("mesh.png", "mesh.vtu", "mesh.json")
BODIES, CALIBRATION, RESIDUALS = "bodies.png", "calibration.json", "residuals.png"
DESIGN_FOLDER = f"{DESIGNS}/{'[0-9a-f]' * 12}"

# All that a run or a sweep writes. The checkpoint is last, so it is removed last.
RESULTS = (
    *PICTURES, "iv.csv", "surfaces.csv", WAKE, GROUND, "sweep.csv", SUMMARY, LAW, *FIELD_FILES,
    *PROFILE_FILES, *RECORDS,
)  # fmt: skip


def of_voltage(voltage: float) -> str:
    """A file name that differs for any two voltages, such as 20000V."""
    return f"{float(voltage)!r}".removesuffix(".0") + "V"
