"""Errors that users are meant to read. Each message names the cause and the remedy."""

from heatpulse.wording import readable


class HeatpulseError(Exception):
    exit_status = 2

    def __str__(self) -> str:
        return readable(super().__str__())


class InputError(HeatpulseError):
    """A file or an argument cannot be used."""


class NoResultError(HeatpulseError):
    """The run is sound, but it ended before there was enough to fit."""

    exit_status = 1


class InstrumentError(HeatpulseError):
    """The board, or the way to it, has failed."""

    exit_status = 3
