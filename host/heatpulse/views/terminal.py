"""Consoles that can print anything, whatever their encoding."""

import codecs
import io
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_PLAIN = {"±": "+/-", "²": "2", "³": "3", "µ": "u", "√": "sqrt ", "°": " deg", "Ω": "ohm", "·": "-", "−": "-"}
_PLAIN |= {"…": "...", "λ": "lambda", "γ": "gamma"}


def tolerate_any_encoding() -> None:
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def plain(text: str) -> str:
    """Text from a file or a user, without what a terminal would take for a command."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def warn(message: str) -> None:
    print(f"heatpulse: warning: {plain(message)}", file=sys.stderr)


def open_console(stderr: bool = False) -> "Console":
    from rich.console import Console  # noqa: PLC0415 - `--help` does not need it

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    # File and run names are text, not markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=not is_terminal)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_PLAIN.get(character, "?") for character in error.object[error.start : error.end]), error.end
