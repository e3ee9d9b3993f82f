"""The page's server. It can switch a heater, so it answers only its own page, on this computer."""

import logging
import secrets
import socket
import tempfile
import threading
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, request, send_from_directory
from waitress.server import create_server

from heatpulse.device.ports import find_ports
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.methods.registry import find_method
from heatpulse.readers import limits
from heatpulse.reports.page import write_page
from heatpulse.reports.tables import write_table
from heatpulse.workbench import forms
from heatpulse.workbench.desk import Desk, Pick
from heatpulse.workbench.display import describe_fit, describe_traces
from heatpulse.workbench.measuring import Measurement
from heatpulse.workflows.sources import File

_LOOPBACK = "127.0.0.1"
# So many that requests which wait for a fit never keep out a stop, even with several pages open.
_THREADS = 16
_PLOTTING = ("bokeh.min.js", "bokeh-api.min.js")
# The plotting library makes its own style sheets.
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_KEPT_AS = {"report": "report.html", "csv": "results.csv", "xlsx": "results.xlsx"}


class Workbench:
    """Listens from the moment it is made. `ports` may be measured on, besides the Picos that are plugged in."""

    def __init__(self, files: Sequence[File], ports: Sequence[str] = ()) -> None:
        self._desk, self._ports, self._token = Desk(), ports, secrets.token_urlsafe(24)
        self._measurement: Measurement | None = None
        self._starting = threading.Lock()
        for file in files:
            self._desk.open(file)
        # It warns whenever a request waits at all, as the first one does.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        listening = socket.create_server((_LOOPBACK, 0))
        self._host = f"{_LOOPBACK}:{listening.getsockname()[1]}"
        self._server = create_server(
            self._application(), sockets=[listening], threads=_THREADS, max_request_body_size=limits.RECORD_BYTES
        )
        self.address = f"http://{self._host}/{self._token}/"

    def serve(self) -> None:
        """Until a KeyboardInterrupt. A measurement is then stopped, and its record completed."""
        try:
            self._server.run()
        finally:
            if self._measurement:
                self._measurement.stop(wait=True)
            self._desk.close()

    def interrupt(self, *_: object) -> None:
        """A signal's handler that ends `serve`. The heater goes off first, since requests are waited for."""
        if self._measurement:
            self._measurement.stop()
        raise KeyboardInterrupt

    def _application(self) -> Flask:
        application, page = Flask(__name__, static_folder=None), Blueprint("page", __name__)
        application.json.sort_keys = False  # pyright: ignore[reportAttributeAccessIssue]
        application.before_request(self._admit)
        application.after_request(lambda response: response.headers.update(_HEADERS) or response)
        application.register_error_handler(HeatpulseError, self._refusal)
        page.get("/", defaults={"name": "index.html"})(page.get("/<name>")(_asset))
        for view in (self.methods, self.files, self.ports, self.measurement):
            page.get(f"/api/{view.__name__}")(view)
        for view in (self.drop, self.runs, self.fit, self.curve, self.together, self.keep, self.start, self.stop):
            page.post(f"/api/{view.__name__}")(view)
        application.register_blueprint(page, url_prefix=f"/{self._token}")
        return application

    def _admit(self) -> None:
        """Another site may make the browser ask, or point a name of its own at this address."""
        token = request.path.split("/")[1].encode()
        is_own = request.host == self._host and request.origin in (None, f"http://{self._host}")
        if not (is_own and secrets.compare_digest(token, self._token.encode())):
            abort(Response("Open the whole address that `heatpulse view` printed.", 403, mimetype="text/plain"))

    def _refusal(self, error: HeatpulseError) -> tuple[dict[str, str], int]:
        return {"error": self._desk.without_folders(str(error))}, 400

    def methods(self) -> dict[str, Any]:
        return forms.describe_methods()

    def files(self) -> list[dict[str, Any]]:
        with self._desk.lock:
            return self._desk.listing()

    def drop(self) -> dict[str, int]:
        return {"file": self._desk.receive(request.args.get("name", ""), request.stream)}

    def runs(self) -> list[str]:
        with self._desk.lock:
            return self._desk.runs(_pick(request.json))

    def fit(self) -> dict[str, Any]:
        with self._desk.lock:
            pick = _pick(request.json)
            return describe_fit(self._desk.fit(pick)) | {"command": self._desk.command(pick)}

    def curve(self) -> dict[str, Any]:
        with self._desk.lock:
            return {"plot": describe_traces(self._desk.whole_curve(_pick(request.json)))}

    def together(self) -> dict[str, Any]:
        with self._desk.lock:
            picks = _picks()
            described = [describe_fit(fitted) for fitted in self._desk.fit_together(picks)]
            return {"fits": described, "command": self._desk.joint_command(picks)}

    def keep(self) -> Response:
        """The report or the table, as the command line writes it."""
        kind, fitted, problems = request.args.get("as", ""), [], []
        name = _KEPT_AS.get(kind) or abort(404)
        with self._desk.lock, tempfile.TemporaryDirectory() as folder:
            if "together" in request.args:
                fitted = self._desk.fit_together(_picks())
            for pick in () if fitted else _picks():
                try:
                    fitted.append(self._desk.fit(pick, stability=kind == "report"))
                except HeatpulseError as error:
                    problems.append(self._desk.without_folders(str(error)))
            if not fitted:
                raise InputError("none of these runs has a result to save")
            if kind == "report":
                write_page(Path(folder, name), None, fitted, problems, lambda: None)
            else:
                write_table(Path(folder, name), fitted)
            return Response(Path(folder, name).read_bytes(), mimetype="application/octet-stream")

    def ports(self) -> list[str]:
        return [*self._ports, *(port.port for port in find_ports() if port.is_pico)]

    def measurement(self) -> dict[str, Any]:
        return self._measurement.describe() if self._measurement else {}

    def start(self) -> dict[str, Any]:
        asked = _pick({"file": 0} | request.json if isinstance(request.json, dict) else None)
        declaration = find_method(asked.method)
        given = forms.checked(declaration.measure, asked.values, self._desk.paths)
        # A port's name can be an address, or any file.
        if given.port is not None and given.port not in self.ports():
            raise InputError(f"{given.port} is no Pico's port; to use it, start `heatpulse view --port {given.port}`")
        with self._starting:
            if self._measurement and self._measurement.is_running:
                raise InputError("a measurement is running; stop it, or wait for its end")
            command = forms.command(["measure", declaration.name], asked.values)
            self._measurement = Measurement(declaration, given, command, lambda path: self._desk.open(File(path)))
        return self.measurement()

    def stop(self) -> dict[str, Any]:
        if self._measurement:
            self._measurement.stop()
        return self.measurement()


def _asset(name: str) -> Response:
    folder = Path(__file__).with_name("static")
    # Only Bokeh's scripts are used, so its Python is not loaded.
    if name in _PLOTTING and (bokeh := find_spec("bokeh")):
        folder = Path(str(bokeh.origin)).parent / "server" / "static" / "js"
    # Windows may have another type for scripts in its registry, which a browser then refuses.
    return send_from_directory(folder, name, mimetype="text/javascript" if name.endswith(".js") else None)


def _picks() -> list[Pick]:
    if not isinstance(request.json, list) or not request.json:
        raise InputError("select some runs first")
    return [_pick(one) for one in request.json]


def _pick(sent: Any) -> Pick:  # noqa: ANN401
    match sent:
        case {"file": int(file), "method": str(method), "values": dict(values)}:
            is_typed = all(isinstance(value, str) or value is True for value in values.values())
            if is_typed and isinstance(run := sent.get("run"), str | None):
                return Pick(file, method, run, values)
    raise InputError("the page asked for something that is not understood; load it again")
