"""Writing and reading measurements as labs keep them."""

import numpy as np
from openpyxl import Workbook
from support import coaxial, make_case

from corona_fem.measurement.files.readings import read_measurements


def case_with(measurement, voltage=1e4, **tables):
    return make_case(coaxial(1e-4, 0.03), [voltage], measurement=measurement, **tables)


def read(file, voltage=1e4, per_metre=True, **keys):
    return read_measurements(case_with({"file": file, **keys}, voltage)).readings(
        per_metre=per_metre
    )


def values(readings, names=("voltage", "current")):
    return np.array([[getattr(point, name) for name in names] for point in readings.points])


def workbook(path, hidden=(), **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def thrusts(readings):
    return [point.thrust for point in readings.points]
