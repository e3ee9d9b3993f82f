from argparse import Namespace
from dataclasses import asdict
from functools import partial

from heatpulse.cli.output import print_json
from heatpulse.device.ports import find_ports
from heatpulse.errors import InputError, InstrumentError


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


def deploy(options: Namespace) -> int:
    from heatpulse.board.deploy import deploy
    from heatpulse.cli.connection import port_of

    if options.emulate and not options.uf2:
        raise InputError("deploying needs MicroPython's own REPL, so --emulate goes with --uf2 here")
    with port_of(options, standing=True) as (port, patience):
        deploy(port, patience, partial(print, flush=True))
    return 0


def selftest(options: Namespace) -> int:
    from heatpulse.board.selftest import SelfTest
    from heatpulse.cli.connection import connect
    from heatpulse.views.terminal import open_console

    console, checks = open_console(stderr=options.json), []
    with connect(options) as client:
        client.require_ready()
        # It heats too little to do harm, and is how the cause of a trip is found.
        client.command("clear")
        test = SelfTest(client)
        for check in test.checks():
            checks.append(check)
            console.print(f"{check.level:8} {check.name.replace('_', ' '):15} {check.message}", soft_wrap=True)
    passed = all(check.level != "failed" for check in checks)
    console.print("Passed." if passed else "FAILED. Mend that, and test again: later parts have not been tested.")
    if options.json:
        print_json({"checks": [asdict(check) for check in checks], "noise": test.noise, "valid": passed})
    return 0 if passed else InstrumentError.exit_status


def clear(options: Namespace) -> int:
    from heatpulse.cli.connection import connect

    with connect(options) as client:
        client.require_ready()
        client.command("clear")
    print(f"Cleared. It had latched because {client.info['latch']}." if client.info["latch"] else "It was not latched.")
    return 0


def recover(options: Namespace) -> int:
    from heatpulse.cli.connection import connect
    from heatpulse.records.reader import read_record
    from heatpulse.records.writer import RecordWriter

    runs = read_record(options.record).runs
    with connect(options) as client, RecordWriter(options.record, append=True) as record:
        client.require_ready()
        client.record = record
        recovered = [run for run in runs if client.keeps_logs and client.take_copy(run, fill=True)]
    if not recovered:
        raise InputError(f"the board holds no copy of a run in {options.record}")
    print(f"Added the board's copy of {', '.join(run.name for run in recovered)} to {options.record}")
    return 0
