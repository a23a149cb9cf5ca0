"""Run by ParaView's pvpython: prints what ParaView sees in a fields.pvd, as JSON."""

import json
import sys

from paraview import servermanager, simple

reader = simple.OpenDataFile(sys.argv[1])
steps = []
for time in reader.TimestepValues:
    reader.UpdatePipeline(time)
    grid = servermanager.Fetch(reader)
    data = grid.GetPointData()
    arrays = [data.GetArray(k) for k in range(data.GetNumberOfArrays())]
    totals = simple.IntegrateVariables(Input=reader)
    totals.UpdatePipeline(time)
    steps.append(
        {
            "time": time,
            "cells": grid.GetNumberOfCells(),
            "cell_types": sorted({grid.GetCellType(k) for k in range(grid.GetNumberOfCells())}),
            "components": {array.GetName(): array.GetNumberOfComponents() for array in arrays},
            "potential": data.GetArray("potential").GetRange(),
            "force": servermanager.Fetch(totals)
            .GetPointData()
            .GetArray("force_density")
            .GetTuple(0),
        }
    )
print(json.dumps(steps))
