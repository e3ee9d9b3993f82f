"""A board's events, in words."""

from collections import defaultdict
from typing import Any

from heatpulse.units import ZERO_CELSIUS
from heatpulse_protocol.messages import Message

_CAUSES = {"power": "power-up", "watchdog": "RESET by the watchdog", "software": "reset by software"}
_FINISHES = {
    "complete": "the mission is complete",
    "aborted": "the mission was aborted",
    "latched": "the mission ENDED EARLY, with the guard latched",
    "failed": "the mission ENDED EARLY, after repeated errors",
}
_WORDS = {
    "start": "the mission starts",
    "cleared": "the guard's latch is cleared, after cooling",
    "broken": "{name} was BROKEN by the reset",
    "recovered": "{file} had finished before the reset",
    "abandoned": "{name} is given up",
    "skipped": "{name} is SKIPPED: {detail}",
    "flash_full": "the FLASH IS FULL, from {detail} on; what it holds is kept",
    "flash_failed": "the FLASH FAILED: {detail}",
    "card_failed": "the CARD FAILED: {detail}",
    "error": "ERROR: {detail}",
}


def is_trouble(event: Message) -> bool:
    kind, details = event["kind"], event["details"]
    if kind in ("end", "finish"):
        return details.get("outcome") != "complete"
    return kind in ("broken", "abandoned", "skipped", "flash_full", "flash_failed", "card_failed", "error")


def describe(event: Message) -> str:
    kind, details = event["kind"], defaultdict(lambda: "?", event["details"])
    try:
        return _WORDS[kind].format_map(details) if kind in _WORDS else _describe(kind, details)
    except (KeyError, TypeError, ValueError):
        # From a newer firmware.
        return f"{kind}: {event['details']}"


def describe_housekeeping(readings: list[dict[str, Any]]) -> str:
    celsius, volts = (
        [reading[key] - zero for reading in readings if isinstance(reading.get(key), float)]
        for key, zero in (("temperature", ZERO_CELSIUS), ("supply", 0))
    )
    if not (celsius and volts):
        return "No housekeeping was logged."
    ranges = f"{min(celsius):.0f} to {max(celsius):.0f} °C, and its supply {min(volts):.2f} to {max(volts):.2f} V"
    return f"In {len(volts)} readings, the board was at {ranges}."


def format_time(event: Message) -> str:
    """The event's boot, and its time since then, as in "boot 2 1d 3:04:05.6"."""
    minutes, tenths = divmod(round(event["time"] / 1e5), 600)
    days, minutes = divmod(minutes, 1440)
    return f"boot {event['boot']} {f'{days}d ' if days else ''}{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"


def _describe(kind: str, details: dict[str, Any]) -> str:
    match kind:
        case "boot":
            card = "a card is fitted" if details["card"] is None else f"no card: {details['card']}"
            return f"{_CAUSES[details['cause']]}; mission {details['mission']}; {card}"
        case "trigger":
            return "no trigger came in time" if details["timed_out"] else "the trigger came"
        case "run":
            return f"{details['name']} begins" + (f", attempt {details['attempt']}" if details["attempt"] > 1 else "")
        case "end" if details["outcome"] != "complete":
            return f"{details['outcome'].upper()}" + (f": {details['detail']}" if "detail" in details else "")
        case "end" if details["file"] is None:
            return "the temperature is stable" if details.get("settled") else "the temperature did not settle in time"
        case "end":
            return f"recorded in {details['file']}"
        case "result":
            found = f"{details['conductivity']:.4g} W/(m K)" if "conductivity" in details else "no result"
            return f"the panel showed {found}; {details['verdict'] or 'valid'}"
        case "housekeeping":
            celsius, kilobytes = details["temperature"] - ZERO_CELSIUS, details["flash"] // 1000
            return f"board {celsius:.0f} °C, supply {details['supply']:.2f} V, {kilobytes} kB of flash free"
        case "finish":
            return _FINISHES[details["outcome"]]
    raise KeyError(kind)
