"""A Hot Disk batch file: XML that holds each run's settings, and the raw voltages of its bridge."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from heatpulse.arrays import Array
from heatpulse.errors import InputError
from heatpulse.readers import limits
from heatpulse.readers.cells import Sheet
from heatpulse.readers.hotdisk import BatchSheet, ExportedRun
from heatpulse.readers.table import Heading, Recording
from heatpulse.units import ZERO_CELSIUS

_SETTINGS, _MEASURED = "Data/RunConfiguration/InstrumentRunConfigurations", "Data/MeasurementData"
# In real files the bridge's readings give the power that was set to 0.01 %. Beyond this they were not understood.
_SAME_POWER = 0.01
_LARGEST = 1e12


def is_batch(text: str) -> bool:
    return text.lstrip()[:1] == "<" and bool(re.search(r"<(!DOCTYPE )?ExperimentBatch\b", text[:2000]))


def read(text: str, name: str) -> list[Sheet]:
    """A sheet for each run that was measured. One that cannot be understood says why when its table is asked for."""
    limits.require(name, text.count("<") + text.count("="), limits.CELLS, "tags and attributes")
    try:
        batch = fromstring(text.lstrip(), forbid_dtd=True)
    except (ParseError, DefusedXmlException, UnicodeError) as error:
        raise InputError(
            f"{name} is a damaged Hot Disk batch ({error}); copy it again, or export it to Excel"
        ) from None
    steps = batch.findall("ResultSteps/ExecutedStep[@type='ExecutedExperiment']")
    steps = [step for step in steps if step.find(f"{_MEASURED}/Measurements/Signal") is not None]
    if not steps:
        raise InputError(
            f"{name} is a Hot Disk schedule, with no measurements in it; give the batch saved after the run"
        )
    runs = [_described(step, place) for place, step in enumerate(steps, 1)]
    totals, seen, sheets = Counter(run.name for run in runs), Counter[str](), list[Sheet]()
    for step, described in zip(steps, runs, strict=True):
        seen[described.name] += 1
        run = replace(described, name=described.name + f" ({seen[described.name]})" * (totals[described.name] > 1))
        try:
            # What is not finite is refused below.
            with np.errstate(all="ignore"):
                run = _measured(run, step)
        except InputError as error:
            run = replace(run, problem=str(error))
        sheets.append(BatchSheet(run.name, (), (), run=run))
    return sheets


def _described(step: Element, place: int) -> ExportedRun:
    sample = _text(step, "Data/RunConfiguration/SampleIdentity/Identity")
    # Newer software lists the sensor among the parts of its equipment.
    sensor = [
        _text(step, f"{_SETTINGS}/{old}") or _text(step, f"{_SETTINGS}/Equipment/Part[@type='Sensor']/{new}")
        for old, new in (("DiskType", "Insulation"), ("SensorDesign", "SensorDesign"))
    ]
    sizes = {"power": _number(step, f"{_SETTINGS}/HeatingPower")}
    sizes["radius"] = _number(step, f"{_SETTINGS}/SensorDimension") * 1e-3
    celsius, started = _number(step, f"{_SETTINGS}/SampleTemperatureData/Sample"), None
    with suppress(ValueError):
        started = datetime.fromisoformat(_text(step, "Time") or _text(step, "Data/RunConfiguration/ExpTimestamp"))
    return ExportedRun(
        name=_text(step, "FileName") or f"run {place}",
        sample=sample,
        transient=Sheet("", (), ()),
        parameters={key: value for key, value in sizes.items() if value > 0},
        sensor=" ".join(sensor).strip(),
        temperature=celsius + ZERO_CELSIUS if celsius > -ZERO_CELSIUS else None,
        started=started,
        module=_text(step, "Data/RunConfiguration/MethodType") or "Standard",
    )


def _measured(run: ExportedRun, step: Element) -> ExportedRun:
    if (shape := _text(step, f"{_SETTINGS}/SensorType")).upper() not in ("", "DISK"):
        raise InputError(f"was measured with a sensor of the type {shape[:30]}; only a disk can be fitted")
    signals = {_text(signal, "signalType"): signal for signal in step.findall(f"{_MEASURED}/Measurements/Signal")}
    heated, drift = signals.get("Transient"), signals.get("Drift")
    if heated is None or len(_series(heated, "timestamps")) < 2:
        raise InputError("was stopped before its transient")
    if drift is not None and len(_series(drift, "timestamps")) < 2:
        drift = None
    tcr = _positive(step, f"{_SETTINGS}/SampleTemperatureData/TCR")
    convert = _from_source_meter if heated.find("currents/double") is not None else _from_bridge
    run, resistances, before = convert(replace(run, tcr=tcr), step, heated, drift)
    if not (cold := run.resistance) or run.power is None or not np.all(np.isfinite(run.power) & (resistances > 0)):
        raise InputError("has voltages that its circuit cannot have given")

    def curve(signal: Element, ohms: Array) -> Sheet:
        times = _series(signal, "timestamps")
        rows = np.column_stack([np.round(times - times[0], 9), (ohms / cold - 1) / tcr]).tolist()
        headings = [Heading("time", "s"), Heading("rise", "K")]
        name, lines = _text(signal, "signalType"), range(1, len(rows) + 1)
        return Recording(name, rows, lines, instrument="Hot Disk batch", headings=headings, time=0, channels=[1])

    watched = None if drift is None or before is None else curve(drift, before)
    return replace(run, transient=curve(heated, resistances), drift=watched)


def _from_bridge(
    run: ExportedRun, step: Element, heated: Element, drift: Element | None
) -> tuple[ExportedRun, Array, Array | None]:
    """The run with its circuit and its power, and the sensor's resistance in the transient and before it."""
    reference = _positive(step, "Data/RunConfiguration/ExperimentHardware/ReferenceResistance")
    across_sensor, across_reference, with_leads = (
        _positive(step, f"{_MEASURED}/TheBridgeMeasurementsDrift/{name}")
        for name in ("Sensor_ur", "Reference_urs", "Bridge_urtot")
    )
    sensing = across_reference / reference
    cold, arm = across_sensor / sensing, reference + with_leads / sensing
    drive = _positive(step, f"{_MEASURED}/TheSetTransientVoltage")
    first, stated = (drive / arm) ** 2 * cold, run.parameters.get("power")
    if stated and not abs(first / stated - 1) < _SAME_POWER:
        raise InputError(
            f"was set to {stated * 1e3:.4g} mW, but its bridge's readings give {first * 1e3:.4g} mW, so they are not "
            "understood; export it to Excel from the vendor's software"
        )

    def changes(signal: Element, current: float) -> Array:
        unbalance = _series(signal, "voltages")
        unbalance = unbalance - unbalance[0]
        return arm * unbalance / (current * reference - unbalance)

    change = changes(heated, drive / arm)
    run = replace(
        run,
        parameters=run.parameters | {"power": first},
        reference_resistance=reference,
        resistance=cold,
        lead_resistance=arm - reference - cold,
        power=(drive / (arm + change)) ** 2 * (cold + change) / first,
    )
    return run, cold + change, None if drift is None else cold + changes(drift, sensing)


def _from_source_meter(
    run: ExportedRun, _step: Element, heated: Element, drift: Element | None
) -> tuple[ExportedRun, Array, Array | None]:
    """The same, for an instrument with no bridge, which records the sensor's voltage and current."""
    volts, amperes = _series(heated, "voltages"), _series(heated, "currents")
    before = None if drift is None else _series(drift, "voltages") / _series(drift, "currents")
    resistances, power = volts / amperes, volts * amperes
    cold, mean = float(resistances[0] if before is None else np.median(before)), float(power.mean())
    if not (0 < cold < _LARGEST and mean > 0):
        raise InputError("has voltages that its circuit cannot have given")
    return (
        replace(run, parameters=run.parameters | {"power": mean}, resistance=cold, power=power / mean),
        resistances,
        before,
    )


def _series(signal: Element, name: str) -> Array:
    items = signal.findall(f"{name}/double")
    limits.require("it", len(items), limits.ROWS, "points")
    with suppress(ValueError):
        values = np.array([float(item.text or "") for item in items])
        if len(values) == len(signal.findall("timestamps/double")) and np.all(np.abs(values) < _LARGEST):
            return values
    raise InputError(f"has {name} that are not a number for each point")


def _positive(step: Element, path: str) -> float:
    if not (value := _number(step, path)) > 1 / _LARGEST:
        raise InputError(f"has no {path.rpartition('/')[2]}, without which its voltages are no temperatures")
    return value


def _number(step: Element, path: str) -> float:
    """NaN if there is none."""
    with suppress(ValueError):
        if abs(value := float(_text(step, path))) < _LARGEST:
            return value
    return math.nan


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
