from argparse import Namespace
from typing import Any

from heatpulse import units
from heatpulse.board import calibrations
from heatpulse.cli.connection import connect
from heatpulse.cli.output import print_json
from heatpulse.cli.records import read_runs
from heatpulse.device.calibration import merged, store_calibration
from heatpulse.device.client import Client
from heatpulse.errors import InputError
from heatpulse.methods.probe.model import probe_offset
from heatpulse.readers.columns import RESISTANCE, TEMPERATURE, Layout, read_columns
from heatpulse.readers.document import read_document
from heatpulse.readers.table import find_table
from heatpulse.signals.instrument import Instrument


def calibrate(options: Namespace) -> int:
    """Everything is measured before anything is stored, so a failure changes nothing."""
    if (options.radius_from is None) != (options.conductivity is None and options.diffusivity is None):
        raise InputError("--radius-from goes with the material's --conductivity or --diffusivity")
    if options.standard and options.tcr_point:
        raise InputError("--standard needs a resistor in the sensor's place, and --tcr-point the sensor; do each alone")
    with connect(options) as client:
        client.require_ready()
        declared = _declared(client, options)
        measures = options.standard or options.leads or options.tcr_point or options.thermocouples
        if measures and (declared or options.clear):
            raise InputError(
                "a measurement uses what is stored, so give --clear, --reference and --resistor first, alone"
            )
        changes = {"resistors": declared} if declared else {}
        if options.probe_offset:
            changes["probe"] = {"offset": probe_offset(options.probe_offset), "uncertainty": 0.0}
        changes = merged(merged(changes, _from_files(client, options)), _measured(client, options))
        if changes or options.clear:
            store_calibration(client, changes, keep=not options.clear)
        calibration = Instrument.from_message(client.info).calibration
    if options.json:
        print_json(calibration)
    else:
        _describe(calibration, changes)
    return 0


def _declared(client: Client, options: Namespace) -> dict[str, float]:
    known = client.info["board"]["resistors"]
    declared = {"reference": options.reference} if options.reference else {}
    for text in options.resistor:
        name, _, value = text.partition("=")
        if name not in known:
            raise InputError(f"the board has no resistor '{name}'; it has {', '.join(known)}")
        declared[name] = units.parse_positive(value, "resistance")
    return declared


def _from_files(client: Client, options: Namespace) -> dict[str, Any]:
    changes = {}
    if options.tcr_table:
        tables = (find_table(sheet, str(options.tcr_table)) for sheet in read_document(options.tcr_table))
        if not (table := next(filter(None, tables), None)):
            raise InputError(f"{options.tcr_table} holds no columns of temperature and resistance")
        temperatures, resistances = read_columns(table, (TEMPERATURE, RESISTANCE), Layout(), increasing=False).columns
        instrument = Instrument(client.info["board"], {})
        changes = calibrations.from_tcr_table(instrument, temperatures.tolist(), resistances.tolist())
    if options.radius_from:
        name = "conductivity" if options.conductivity else "diffusivity"
        run = read_runs(options.radius_from, "tps", None)[-1]
        if run.notes.get("emulated") and not options.emulate:
            raise InputError(f"{options.radius_from} was emulated, so it says nothing of this board's sensor")
        found = calibrations.from_reference_material(run, name, getattr(options, name), options.uncertainty)
        changes = merged(changes, found)
    return changes


def _measured(client: Client, options: Namespace) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if options.standard or options.leads or options.tcr_point:
        client.require_ready("converter", "dac")
    if options.standard:
        changes |= calibrations.from_standard(client, options.standard)
    if options.leads:
        changes |= calibrations.from_leads(client)
    if options.tcr_point:
        if not 70 <= options.tcr_point <= 700:
            raise InputError(f"--tcr-point is {options.tcr_point:g} K; write Celsius as 40C")
        changes |= calibrations.from_tcr_point(client, options.tcr_point)
    if options.thermocouples:
        changes |= calibrations.from_thermocouples(client, options.thermocouples, options.type)
    return changes


def _describe(calibration: dict[str, Any], changes: dict[str, Any]) -> None:
    if "revision" in calibration:
        print(f"Calibration revision {calibration['revision']}, of {calibration['date']}, in SI units:")
    values = {key: value for key, value in calibration.items() if key not in ("format", "revision", "date") and value}
    for key, value in values.items():
        for name, item in value.items() if isinstance(value, dict) else [("", value)]:
            is_new = key in changes and (not name or name in changes[key])
            print(f"  {f'{key} {name}'.replace('_', ' '):28} {item}{'  (new)' if is_new else ''}")
    if not values:
        print("Nothing is calibrated: the board description's nominal values apply.")
    if changes.get("tcr_points") and "tcr" not in changes.get("sensor", {}):
        print("The coefficient changes once the points span 10 K or more.")
