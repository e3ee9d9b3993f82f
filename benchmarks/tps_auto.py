"""`measure tps --auto` through the firmware and the emulator, with the ISO model's error on the same run."""

from plastics import measure

from heatpulse_hil.specimens import MATERIALS

CASES = [
    ("conductivity=0.015,diffusivity=1e-7", "5501"),
    ("conductivity=0.02,diffusivity=6e-7", "5501"),
    *((name, "5501") for name in ("foam", "pmma", "glass", "steel")),
    ("conductivity=25,diffusivity=8e-6", "5501"),
    ("aluminium", "4922"),
    ("conductivity=400,diffusivity=1.16e-4", "5599"),
]

if __name__ == "__main__":
    print("| W/(m K) | Sensor | Power, duration | Conductivity | Diffusivity | ISO conductivity | ISO diffusivity |")
    for seed, (specimen, sensor) in enumerate(CASES):
        if known := MATERIALS.get(specimen):
            truth = {"conductivity": known.conductivity, "diffusivity": known.diffusivity}
        else:
            truth = {name: float(value) for name, value in (part.split("=") for part in specimen.split(","))}
        result, _ = measure(specimen, "--auto", "--sensor", sensor, "--seed", str(seed))
        errors = [
            f"{fit['results'][k]['value'] / v - 1:+.2%}" for fit in (result, result["iso"]) for k, v in truth.items()
        ]
        run = f"{result['parameters']['power'] * 1e3:.0f} mW, {result['window'][1]:.3g} s"
        print("|", " | ".join([f"{truth['conductivity']:g}", sensor, run, *errors]), "|", flush=True)
