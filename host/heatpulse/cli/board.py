from argparse import Namespace
from dataclasses import asdict

from heatpulse.cli.output import print_json
from heatpulse.device.ports import find_ports


def list_boards(options: Namespace) -> int:
    ports = find_ports()
    for port in ports:
        if options.json:
            print_json(asdict(port))
        else:
            kind = "Pico with MicroPython" if port.is_pico else f"not a Pico: {port.description}"
            print(f"{port.port}  {kind}" + (f", serial number {port.serial_number}" if port.serial_number else ""))
    if not options.json and not any(port.is_pico for port in ports):
        print("No Pico is plugged in. `heatpulse emulate pmma` provides an emulated one.")
    return 0
