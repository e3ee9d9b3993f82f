class Fault(Exception):
    """Ends a run. `code` is for programs and `detail` for people."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail


class Trip(Fault):
    """A fault that shows the heating to be unsafe, and so latches the guard. The two values are SI."""

    def __init__(self, code: str, detail: str, measured: float, expected: float) -> None:
        super().__init__(code, detail)
        self.measured = measured
        self.expected = expected
