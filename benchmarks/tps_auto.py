"""`measure tps --auto` on the ideal emulated bench, with the ISO model's error on the same run."""

from plastics import measure

from heatpulse_hil.specimens import MATERIALS

CASES = [
    ("conductivity=0.015,diffusivity=1e-7", "5501"),
    ("conductivity=0.02,diffusivity=6e-7", "5501"),
    *((name, "5501") for name in ("foam", "pmma", "glass", "steel", "steel,contact=1e-3")),
    ("aluminium", "4922"),
    ("conductivity=400,diffusivity=1.16e-4", "5599"),
]


def row(number: int) -> str:
    specimen, sensor = CASES[number]
    if known := MATERIALS.get(specimen.split(",")[0]):
        truth = {"conductivity": known.conductivity, "diffusivity": known.diffusivity}
    else:
        truth = {name: float(value) for name, value in (part.split("=") for part in specimen.split(","))}
    result, _ = measure(specimen, "--auto", "--sensor", sensor, "--bench", "ideal", "--seed", str(100 + number))
    own, iso = ([(fit["results"][name], true) for name, true in truth.items()] for fit in (result, result["iso"]))
    errors = [f"{found['value'] / true - 1:+.2%} ± {found['u'] / true:.2%}" for found, true in own]
    errors += [f"{found['value'] / true - 1:+.2%}" for found, true in iso]
    run = f"{result['parameters']['power'] * 1e3:.0f} mW, {result['window'][1]:.3g} s"
    return "| " + " | ".join([f"{truth['conductivity']:g}", sensor, run, *errors]) + " |"


if __name__ == "__main__":
    print("| W/(m K) | Sensor | Power, duration | Conductivity | Diffusivity | ISO conductivity | ISO diffusivity |")
    for number in range(len(CASES)):
        print(row(number), flush=True)
