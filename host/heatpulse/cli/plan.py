"""What `plan` prints."""

import json


def show_plan(method: str, values: dict[str, tuple[float, str]], as_json: bool) -> int:
    if as_json:
        print(json.dumps({"method": method} | {name: value for name, (value, _) in values.items()}))
    else:
        for name, (value, unit) in values.items():
            print(f"  {name.replace('_', ' '):28}{value:.4g} {unit}".rstrip())
    return 0
