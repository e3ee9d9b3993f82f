from argparse import Namespace
from typing import Any

from heatpulse.cli.measure import given
from heatpulse.errors import InputError
from heatpulse.methods.probe.measurement import Scan
from heatpulse.methods.probe.model import Setup, offset_of, probe_offset

# A heat transfer coefficient is seldom known better than to 20 %.
_COMPUTED_UNCERTAINTY = 0.1
_EMULATED_ENDS = (0.02, 0.06)


def stated_offset(options: Namespace) -> dict[str, Any]:
    """The fields of a `Setup` that the flags settle."""
    dimensions = [options.diameter, options.conductivity, options.transfer]
    fitted = getattr(options, "fit_offset", False) or getattr(options, "store_offset", False)
    if any(dimensions) and not all(dimensions):
        raise InputError("--diameter, --conductivity and --transfer go together")
    if bool(options.offset) + all(dimensions) + fitted > 1:
        raise InputError("the offset is given, computed or fitted; choose one of them")
    if fitted:
        return {"offset": None, "offset_uncertainty": 0.0}
    offset = offset_of(*dimensions) if all(dimensions) else options.offset
    if not offset:
        return {}
    return {"offset": probe_offset(offset), "offset_uncertainty": all(dimensions) * _COMPUTED_UNCERTAINTY * offset}


def planned_scan(options: Namespace) -> tuple[Scan, Setup]:
    entry, start, end = options.entry, options.start, options.end
    if options.emulate is not None:
        entry = entry or "cold"
        ends = _EMULATED_ENDS if entry == "cold" else _EMULATED_ENDS[::-1]
        start, end = ends[0] if start is None else start, ends[1] if end is None else end
    if missing := [flag for flag, value in (("--from", entry), ("--start", start), ("--end", end)) if value is None]:
        raise InputError(f"the scan is not fully described; give {', '.join(missing)}")
    scan = Scan(start, end, kind=options.type, **given(step=options.step, dwell=options.dwell))
    return scan, Setup(entry, **stated_offset(options))
