"""A curve in the layout of each instrument. Each writer takes times, a column for each channel, and their unit."""

import io
from datetime import datetime, timedelta

import numpy as np
from nptdms import ChannelObject, TdmsWriter

# Just before the midnight that ends a month.
EPOCH = datetime(2024, 1, 31, 23, 59, 50)


def table(rows, separator=","):
    def cell(value):
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    return "".join(separator.join(map(cell, row)) + "\r\n" for row in rows)


def moments(times):
    return [EPOCH + timedelta(seconds=time - times[0]) for time in times.tolist()]


def step(times):
    return float(times[-1] - times[0]) / (len(times) - 1)


def lvm(times, values, unit, x="One", size=None, restart=False, packed=False, separator="\t", decimal="."):
    """`size` is that of a segment, and `restart` has each count its X from zero."""
    count, size = values.shape[1], size or len(times)
    rows = [["LabVIEW Measurement", ""], ["Writer_Version", 2], ["Separator", "Tab" if separator == "\t" else "Comma"]]
    rows += [["Decimal_Separator", decimal], ["X_Columns", x], ["Time", "10:20:30.5"], ["***End_of_Header***", ""]]
    rows += [["***Start_Special***"], ["ID", "Packet_Notes"], [1, 2], ["***End_Special***"]]
    for first in range(0, len(times), size):
        own, when = times[first : first + size] - restart * (times[first] - times[0]), moments(times)[first]
        tags = {"Samples": len(own), "Date": f"{when:%Y/%m/%d}", "Time": f"{when:%H:%M:%S.%f}", "Y_Unit_Label": unit}
        tags |= {"X_Dimension": "Time", "X0": float(own[0]), "Delta_X": step(times)}
        gap = [""] * (x == "Multi" and not packed)
        rows += [[""], ["Channels", count], *([tag, *[said, *gap] * count] for tag, said in tags.items())]
        names = [f"Input {n}" for n in range(count)]
        paired = [cell for name in names for cell in ("X_Value", name)]
        rows += [["***End_of_Header***", ""], [*(paired if x == "Multi" else ["X_Value", *names]), "Comment"]]
        for time, row in zip(own.tolist(), values[first : first + size].tolist(), strict=True):
            rows.append(
                [cell for one in row for cell in (time, one)] if x == "Multi" else ["" if x == "No" else time, *row]
            )
    return table(rows, separator).replace(".", decimal)


def tdms(times, values, unit, timing="waveform"):
    said = {"wf_increment": step(times), "wf_start_offset": float(times[0])} if timing == "waveform" else {}
    channels = [
        ChannelObject("Run", f"ai{n}", one.copy(), said | {"unit_string": unit}) for n, one in enumerate(values.T)
    ]
    if timing == "stamps":
        channels.append(ChannelObject("Run", "When", np.array(moments(times), "datetime64[us]")))
    elif timing == "channel":
        channels.append(ChannelObject("Run", "Time", times * 1e3, {"unit_string": "ms"}))
    with TdmsWriter(buffer := io.BytesIO()) as writer:
        writer.write_segment(channels)
    return buffer.getvalue()


def toa5(times, values, unit):
    count = values.shape[1]
    rows = [["TOA5", "Bench", "CR6", "1", "CR6.Std.1", "CPU:run.CR6", "1", "Fast"]]
    rows += [["TIMESTAMP", "RECORD", "PTemp", *(f"Probe({n + 1})" for n in range(count)), "Probe_Std"]]
    rows += [["TS", "RN", "Deg C", *[unit] * (count + 1)], ["", "", "Smp", *["Avg"] * count, "Std"]]
    stamps = [f'"{when:%Y-%m-%d %H:%M:%S.%f}'.rstrip("0").rstrip(".") + '"' for when in moments(times)]
    rows = [[f'"{cell}"' for cell in row] for row in rows]
    return table(rows + [[stamp, n, 24.0, *values[n].tolist(), 0.01] for n, stamp in enumerate(stamps)])


def rigol(times, values, unit, first=22):
    names, start = [f"CH{n + 1}" for n in range(values.shape[1])], float(times[0]) - first * step(times)
    rows = [["X", *names, "Start", "Increment", ""], ["Sequence", *[unit] * len(names), start, step(times)]]
    return table(rows + [[n, *row, ""] for n, row in enumerate(values.tolist(), first)])


def rigol_memory(times, values, unit):
    names = [f"CH{n + 1}{unit}" for n in range(values.shape[1])]
    header = [*names, f"t0 ={times[0]:e}", f" tInc = {step(times):.9e}", ""]
    return table([header, *([*row, "", ""] for row in values.tolist())])


def rigol_screen(times, values, unit):
    names = [f"CH{n + 1}{unit}" for n in range(values.shape[1])]
    return table([["Time(s)", *names], *np.column_stack([times, values]).tolist()])


def infiniivision(times, values, unit):
    count = values.shape[1]
    rows = [["x-axis", *range(1, count + 1)], ["second", *[unit] * count]]
    return table(rows + np.column_stack([times, values]).tolist())


def infiniium(times, values, unit, pairs=False):
    count = values.shape[1]
    tags = {"Revision": 0, "Points": len(times), "XInc": step(times), "XOrg": float(times[0]), "XUnits": "second"}
    rows = [[f"{tag}:", *[said] * count] for tag, said in (tags | {"YUnits": unit}).items()]
    return table([*rows, ["Data:", ""], *(np.column_stack([times, values]) if pairs else values).tolist()])


def infiniium_converted(times, values, unit):
    """As Keysight's converter of binary files writes it: each setting is one cell."""
    settings = {"Revision": 0, "XInc": step(times), "XOrg": float(times[0]), "XUnits": "Second", "YUnits": unit}
    rows = [[f"{tag}:{said}"] for tag, said in settings.items()]
    return table([*rows, ["Time:10:21:05"], ["Data:"], *np.column_stack([times, values]).tolist()])


def infiniium_tagged(times, values, unit, segments=False):
    """A pair of columns for each channel, or for each segment of one channel."""
    names = [f"Channel {1 if segments else n + 1}" for n in range(values.shape[1])]
    settings = [("XInc", step(times)), ("XOrg", float(times[0])), ("Units", "Second"), ("YInc", 1e-5), ("Units", unit)]
    rows = [["", *names], *([f"{tag}:", *[said] * len(names)] for tag, said in settings)]
    rows.append([cell for name in names for cell in (f"Time Tags ({name})", name)])
    pairs = zip(times.tolist(), values.tolist(), strict=True)
    return table([*rows, *([cell for one in row for cell in (time, one)] for time, row in pairs)])


def benchlink(times, values, unit):
    names = [cell for n in range(101, 101 + values.shape[1]) for cell in (f"{n} <probe> ({unit})", f"Alarm {n}")]
    rows = [
        ["Name:", "Data"],
        ["Channel", "Name", "Function", "Gain"],
        [101, "probe", "Temp", 1],
        ["Scan", "Time", *names],
    ]
    for n, when in enumerate(moments(times)):
        stamp = f"{when.month}/{when.day}/{when:%Y %H:%M:%S}:{when.microsecond // 1000:03}"
        rows.append([n + 1, stamp, *(cell for one in values[n].tolist() for cell in (one, 0))])
    return table(rows).encode("utf-16")


def tektronix_beside(times, values, unit):
    tags = [("Record Length", len(times)), ("Sample Interval", step(times)), ("", ""), ("Vertical Units", unit)]
    tags += [("Vertical Scale", 0.01), ("Horizontal Units", "s"), ("Probe Atten", 10.0)] + [("", "")] * len(times)
    rows = zip(tags, times.tolist(), values.tolist(), strict=False)
    return table([cell for one in row for cell in (*tag, "", time, one, "")] for tag, time, row in rows)


def tektronix_above(times, values, unit):
    count = values.shape[1]
    tags = {"Horizontal Units": "s", "Sample Interval": step(times), "Vertical Units": unit, "Vertical Scale": 0.05}
    rows = [["Model", "MSO"], [], *([tag, *[said] * count] for tag, said in tags.items()), ["Label", ""]]
    return table([*rows, ["TIME", *(f"CH{n + 1}" for n in range(count))], *np.column_stack([times, values]).tolist()])


def keithley(times, values, unit, clock="relative", source=0.02):
    """Several channels are scanned, a millisecond apart."""
    ends = {"relative": ["Relative Time"], "parts": ["Date", "Time", "Fractional Seconds"]}
    ends["raw"] = ["Seconds", "Fractional Seconds"]
    rows = [["Style", "Standard"], ["Count", values.size], ["Base Time Seconds", 1706745590]]
    rows.append(["Index", "Reading", "Unit", "Range Digits", "Value", "Unit", *ends[clock], "Channel"])
    later = values + 1e-3 * np.arange(values.shape[1]) * np.gradient(values, times, axis=0)
    for n, moment in enumerate(moments(times)):
        for channel, value in enumerate(later[n].tolist()):
            when = moment + timedelta(milliseconds=channel)
            end = {
                "relative": [float(times[n]) + 1e-3 * channel],
                "parts": [f"{when:%m/%d/%Y}", f"{when:%H:%M:%S}", f"{when:.%f}"],
                "raw": [1706745590 + (when - EPOCH) // timedelta(seconds=1), f"{when:.%f}"],
            }
            rows.append([len(rows) - 3, value, unit, 10, source, "Amp DC", *end[clock], 101 + channel])
    return table(rows)


def picolog(times, values, unit):
    kinds = {"Last": 1e-3, "Ave.": 0, "Min.": -0.1, "Max.": 0.1}
    names = [f"Channel {n + 1} {kind} ({unit})" for n in range(values.shape[1]) for kind in kinds]
    stamps = [f"{datetime.min + (when - EPOCH):%H:%M:%S.%f}"[:-3] for when in moments(times)]
    rows = (
        [stamp, *(one + by for one in row for by in kinds.values())]
        for stamp, row in zip(stamps, values.tolist(), strict=True)
    )
    return table([f'"{cell}"' for cell in row] for row in (["", *names], *rows))


def pymeasure(times, values, unit):
    comments = "#Procedure: <__main__.Step>\n#Parameters:\n#\tDelay: 20 ms\n#Metadata:\n#\tStart: 1, 2\n#Data:\n"
    names = ["Iteration", "Time (s)", *(f"Input {n + 1} ({unit})" for n in range(values.shape[1]))]
    return comments + table([names, *np.column_stack([np.arange(len(times)), times, values]).tolist()])


def _with(writer, **settings):
    return lambda *curve: writer(*curve, **settings)


INSTRUMENTS = {
    "lvm": lvm,
    "lvm without X": _with(lvm, x="No"),
    "lvm with an X for each": _with(lvm, x="Multi"),
    "lvm with a packed header": _with(lvm, x="Multi", packed=True),
    "lvm in segments": _with(lvm, size=25),
    "lvm whose X restarts": _with(lvm, size=25, restart=True, x="No"),
    "lvm with a header for each sample": _with(lvm, size=1, restart=True),
    "lvm with commas between": _with(lvm, separator=","),
    "lvm with decimal commas": _with(lvm, x="No", decimal=","),
    "tdms": tdms,
    "tdms with stamps": _with(tdms, timing="stamps"),
    "tdms with a channel of times": _with(tdms, timing="channel"),
    "toa5": toa5,
    "rigol": rigol,
    "rigol's memory": rigol_memory,
    "rigol's screen": rigol_screen,
    "infiniivision": infiniivision,
    "infiniium": infiniium,
    "infiniium with times": _with(infiniium, pairs=True),
    "infiniium converted": infiniium_converted,
    "infiniium with time tags": infiniium_tagged,
    "benchlink": benchlink,
    "tektronix beside": tektronix_beside,
    "tektronix above": tektronix_above,
    "keithley": keithley,
    "keithley with a clock": _with(keithley, clock="parts"),
    "keithley with raw seconds": _with(keithley, clock="raw"),
    "picolog": picolog,
    "pymeasure": pymeasure,
}


def _signal(kind, **series):
    lists = (
        f"<{name}>{''.join(f'<double>{one:.12g}</double>' for one in many)}</{name}>" for name, many in series.items()
    )
    return f"<Signal><signalType>{kind}</signalType>{''.join(lists)}</Signal>"


def hotb_step(times, rises, power, name="run", drift=0.0, bridge=True, watch=101, module="Standard"):
    """A sensor in one arm of a bridge, or on a source meter at constant current. The power is that at the start."""
    reference, leads, cold, tcr, sensing = 6.9, 0.7, 13.0, 0.0048, 2e-3
    arm, watched, current = reference + leads + cold, np.linspace(0, 40, watch), (power / cold) ** 0.5
    before, during = cold * (1 + tcr * drift * watched), cold * (1 + tcr * np.append(0, rises + drift * times))
    signals = ""
    for kind, stamps, ohms, amperes in (
        ("Drift", watched, before, sensing),
        ("Transient", np.append(0, times) + 76, during, current),
    ):
        # The unbalance is the fall in the voltage across the reference resistor.
        unbalance = reference * amperes * (1 - arm / (reference + leads + ohms)) + 1e-4
        series = {"voltages": unbalance} if bridge else {"voltages": amperes * ohms, "currents": amperes + 0 * ohms}
        signals += _signal(kind, timestamps=stamps, **series)
    sensor = "<DiskType>Kapton</DiskType><SensorDesign>5501</SensorDesign><SensorDimension>6.403</SensorDimension>"
    part = '<Part type="Sensor"><SensorDesign>5501</SensorDesign><Insulation>Kapton</Insulation></Part>'
    part = f"<Equipment>{part}</Equipment>"
    return f"""<ExecutedStep type="ExecutedExperiment"><Data><RunConfiguration><MethodType>{module}</MethodType>
        <InstrumentRunConfigurations><SampleTemperatureData><Sample>22</Sample><TCR>{tcr}</TCR></SampleTemperatureData>
        {sensor if bridge else part}<HeatingPower>{power}</HeatingPower></InstrumentRunConfigurations>
        <ExperimentHardware><ReferenceResistance>{reference}</ReferenceResistance></ExperimentHardware>
        </RunConfiguration><MeasurementData><Measurements>{signals}</Measurements><TheBridgeMeasurementsDrift>
        <Sensor_ur>{cold * sensing}</Sensor_ur><Reference_urs>{reference * sensing}</Reference_urs>
        <Bridge_urtot>{(cold + leads) * sensing}</Bridge_urtot></TheBridgeMeasurementsDrift>
        <TheSetTransientVoltage>{current * arm}</TheSetTransientVoltage></MeasurementData></Data>
        <FileName>{name}</FileName></ExecutedStep>"""


def hotb(*steps):
    planned = '<Schedule><ExecutedStep type="ExecutedExperiment"><Data/></ExecutedStep></Schedule>'
    body = f'{planned}<ResultSteps><ExecutedStep type="ExecutedWait"/>{"".join(steps)}</ResultSteps>'
    return f'<?xml version="1.0" encoding="utf-8"?>\n<ExperimentBatch>{body}</ExperimentBatch>'.encode("utf-8-sig")


def saved(folder, content, name="saved.dat"):
    (path := folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
