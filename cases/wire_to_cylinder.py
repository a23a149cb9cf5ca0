"""The main case as a script. Run it with: mpirun -n 2 python cases/wire_to_cylinder.py"""

from corona_fem import Case, run

geometry = {
    "kind": "wire_to_cylinder",
    "emitter_radius": "50 um",
    "collector_radius": "15 mm",
    "gap": "30 mm",
}
case = Case(geometry=geometry, voltage={"start": "6 kV", "stop": "20 kV", "points": 15})
result = run(case, "results/wire_to_cylinder_script", progress=True)
