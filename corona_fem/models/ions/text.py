"""A result's key figures, and the few sentences that sum it up."""

from corona_fem.measurement.comparison import measurement_lines
from corona_fem.models.flow import quantities as wind_values
from corona_fem.models.flow.quantities import has, is_at_rest, solves_flow, value_of
from corona_fem.models.ions import ground
from corona_fem.models.ions.record import SIGN_NAMES
from corona_fem.models.ions.signs import has_both_signs, pulse_note
from corona_fem.models.ions.split_supply import onset_sentences
from corona_fem.output.report.overview import (
    curve_table,
    four_figures,
    is_judged_by_loss,
    kilovolts,
    wind_table,
)
from corona_fem.results.result import Result


def balanced_thrust(result: Result) -> float | None:
    """Where the forces cancel, as in a tube: what they would add up to, I·gap/mobility."""
    if result.model != "drift" or not result.points or not result.device.ion_mobility:
        return None
    top = result.rising[-1]
    one_way = abs(top.current) * min(result.device.gaps.values()) / result.device.ion_mobility
    return one_way if top.thrust < 0.01 * one_way else None


def pushes(result: Result) -> bool:
    return any(map(result.is_lit, result.points)) and not balanced_thrust(result)


def _wind_figures(result: Result) -> list[tuple[str, str, str]]:
    """A thruster is judged by its thrust, and a duct by what it passes and against what."""
    top, wanted = result.rising[-1], ["Device thrust", "Net thrust", "Net thrust per power"]
    if wind_values.is_duct(result):
        wanted = ["Net thrust", "Flow rate", "Pressure rise"]
    elif has(result, "device_thrust"):
        wanted = ["Device thrust", "Net thrust"]
    wanted = [] if is_at_rest(result, top) else [*wanted, "Peak speed"]
    cells, row = {}, int(abs(result.voltages).argmax())
    for table in curve_table(result), wind_table(result):
        for heading, number in zip(table.header, table.rows[row], strict=True):
            label, unit = heading.removesuffix("]").split(" [")
            cells[label] = f"{label} at {table.rows[row][0]}\u00a0kV", number, unit
    wanted += ["Current", "Power", "Corona loss"]
    return [cells[key] for key in wanted if key in cells and cells[key][1]]


def _ground_figures(result: Result) -> list[tuple[str, str, str]]:
    """The strongest field and current density on the ground, of whichever sign."""
    profile, density = ground.ground_profile(result.rising[-1]), ground.ground_current_unit(result)
    return [
        (
            f"Peak {name} at the ground",
            four_figures(max(values, key=abs) * unit.factor),
            unit.symbol,
        )
        for name, values, unit in (
            ("field", profile.field, ground.FIELD),
            ("current density", profile.current_density, density),
        )
    ]


def _wind_remarks(result: Result) -> list[str]:
    if not result.points or (wind := (top := result.rising[-1]).wind) is None:
        return []
    if is_at_rest(result, top):
        return ["The gas stays at rest."]
    at, lines = f"at {kilovolts(top.voltage)} kV", []
    rate, force = result.units.flow_rate, result.units.force

    def shown(value: float) -> str:
        return four_figures(value * force.factor)

    if wind_values.is_duct(result):
        lines.append(
            f"The duct passes {rate.text(wind.flow_rate, 3)} {at}, and the pressure "
            f"{'falls' if wind.pressure_rise < 0 else 'rises'} by {abs(wind.pressure_rise):.3g} Pa "
            f"{'from wire to wire' if 'wire_spacing' in result.case['geometry'] else 'along it'}."
        )
    elif wind.device_thrust is None and not value_of(top, "net_thrust"):
        lines.append("The walls take up all of the force on the gas, so there is no net thrust.")
    elif wind.device_thrust is None:
        lines.append(
            f"Net thrust {at}: {shown(wind.net_thrust)} {force.symbol}, from a Coulomb force of "
            f"{shown(wind_values.coulomb_force(top))} less a drag of "
            f"{shown(wind_values.total_drag(top))}."
        )
    if wind.device_thrust is not None:
        lines.append(
            f"A balance under the device reads {shown(wind.device_thrust)} {force.symbol} {at}. "
            "The net thrust also subtracts the drag on the grounded surroundings."
        )
    return lines


def key_figures(result: Result) -> list[tuple[str, str, str]]:
    """The label, number and unit of the onset, and of the results at the highest voltage."""
    figures = []
    if result.onset_field > 0:
        figures.append(("Onset voltage", kilovolts(result.onset_voltage), "kV"))
        figures.append(("Onset field", four_figures(result.onset_field / 1e6), "MV/m"))
    if result.points and solves_flow(result.case):
        return _wind_figures(result) + figures[:1]
    if result.points:
        table = curve_table(result)
        voltage, *numbers = table.rows[int(abs(result.voltages).argmax())]
        for heading, number in zip(table.header[1:], numbers, strict=True):
            label, unit = heading.removesuffix("]").split(" [")
            if pushes(result) or not label.startswith("Thrust"):
                figures.append((f"{label} at {voltage}\u00a0kV", number, unit))
    return figures + (_ground_figures(result) if result.is_power_line and result.points else [])


def remarks(result: Result) -> list[str]:
    lines = onset_sentences(result.device)
    if has_both_signs(result):
        lead = SIGN_NAMES[result.device.voltage_sign]
        lines.append(f"The current is that of the {lead} emitters. The power is that of all.")
    if result.points and not any(map(result.is_lit, result.points)):
        lines.append("Below the onset, any current is only that of a faint background of ions.")
    elif balanced_thrust(result) and not is_judged_by_loss(result):
        moves = solves_flow(result.case) and not is_at_rest(result, result.rising[-1])
        lines.append(
            "The electric forces on the gas cancel."
            if moves
            else "The forces on the gas cancel, so there is no thrust to speak of."
        )
    elif result.ionization_length is not None:
        lines.append(
            f"Ionization length at the highest voltage: {result.ionization_length * 1e6:.3g} µm."
        )
    if solves_flow(result.case):
        lines += _wind_remarks(result)
    return lines + pulse_note([result]) + measurement_lines(result.measurement)


def closing_lines(result: Result) -> list[str]:
    onset = (
        f"Onset: {'V = ' * result.device.is_split}{kilovolts(result.onset_voltage)} kV, "
        "at a surface field of "
        f"{result.onset_field / 1e6:.4g} MV/m."
    )
    return [onset] * (result.onset_field > 0) + remarks(result)
