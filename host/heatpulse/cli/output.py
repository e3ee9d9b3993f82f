import json

from heatpulse.result import Result


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def show(result: Result, as_json: bool) -> int:
    """Returns the exit status."""
    if as_json:
        print_json(result.to_json())
    else:
        from heatpulse.views.summary import print_result
        from heatpulse.views.terminal import open_console

        print_result(open_console(), result)
    return 0 if result.valid else 1
