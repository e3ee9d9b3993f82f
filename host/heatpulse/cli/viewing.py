"""`view`."""

import signal
import threading
import webbrowser
from pathlib import Path

from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import File, Several, Switch, Text


class Viewing(Parameters):
    files: tuple[Path, ...] = parameter(
        Several(File(), "FILE"), "records, exports or tables to open", default=(), positional=True
    )
    no_browser: bool = parameter(Switch(), "only print the address")
    port: tuple[str, ...] = parameter(
        Several(Text(), "PORT"), "one to offer besides the Picos that are plugged in", default=(), repeatable=True
    )


def view(given: Viewing) -> int:
    from heatpulse.files import open_to_read
    from heatpulse.workbench.server import Workbench
    from heatpulse.workflows.sources import find_files

    files = find_files(given.files)
    for file in files:
        open_to_read(file.path).close()
    workbench = Workbench(files, given.port)
    # However the terminal ends this, a measurement is stopped and its record completed. Under nohup it goes on.
    for number in (getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, workbench.interrupt)
    print(f"{workbench.address}\nThe workbench is at this address until Ctrl-C. Whoever has it can heat.", flush=True)
    if not given.no_browser:
        # A browser that runs in the terminal would otherwise wait for a server that has not started.
        threading.Thread(target=webbrowser.open, args=[workbench.address], daemon=True).start()
    workbench.serve()
    return 0
