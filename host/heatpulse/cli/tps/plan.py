import math
from argparse import Namespace
from dataclasses import replace

import numpy as np

from heatpulse import files
from heatpulse.cli.plan import Plan
from heatpulse.cli.tps.options import given_setup
from heatpulse.errors import InputError
from heatpulse.fitting.checks import check_plausibility
from heatpulse.methods.tps.coefficients import Experiment, plot_coefficients
from heatpulse.methods.tps.planning import choose_sensor, plan_run
from heatpulse.methods.tps.setup import Setup
from heatpulse.result import Estimate


def plan(options: Namespace) -> Plan:
    conductivity = options.conductivity
    diffusivity = options.diffusivity or conductivity / options.specimen_heat_capacity
    guessed = {
        "conductivity": Estimate(conductivity, 0, "W/(m K)"),
        "diffusivity": Estimate(diffusivity, 0, "m2/s"),
        "heat_capacity": Estimate(conductivity / diffusivity, 0, "J/(m3 K)"),
    }
    if (check := check_plausibility(guessed, "the values")).level == "failed":
        raise InputError(check.message)
    if options.plot:
        files.check_new(options.plot)
    properties, given = np.log([conductivity, diffusivity]), given_setup(options)
    if given:
        setup = replace(Setup(1.0, 6.403e-3, 16), **given)
        setup.check()
        sensor, plan = options.sensor, plan_run(setup, properties, options.target)
    else:
        sensor, plan = choose_sensor(properties, options.target)
    setup, met = plan.setup, plan.meets(options.target)
    if options.plot:
        # The paper's start and period, in proportion to its example's characteristic time.
        scale = setup.radius**2 / diffusivity / 409.6
        plot_coefficients(
            Experiment(conductivity, diffusivity, setup.radius, setup.power, 20 * scale, 0.4 * scale), options.plot
        )
    flag = f"--sensor {sensor}" if sensor else f"--radius {setup.radius * 1e3:g}mm --rings {setup.rings or 'disk'}"
    lines = [
        f"sensor      {sensor or 'as given'}, {setup.radius * 1e3:g} mm in radius",
        f"heating     {setup.power * 1e3:g} mW for {plan.duration:g} s, a rise of {plan.rise:.2g} K",
        f"specimen    two halves, each at least {math.ceil(plan.thickness * 1e3)} mm thick"
        f" and {math.ceil(2e3 * plan.specimen_radius)} mm across; smaller ones need their size given",
        "computed u  {:.2%} in conductivity and {:.2%} in diffusivity, from noise and drift".format(
            *plan.uncertainties
        ),
        f"command     heatpulse measure tps --port PORT {flag} --power {setup.power * 1e3:g}mW"
        f" --duration {plan.duration:g}s --baseline {plan.baseline:g}s",
    ]
    values = {
        "sensor": (sensor, ""),
        "radius": (setup.radius, "m"),
        "power": (setup.power, "W"),
        "duration": (plan.duration, "s"),
        "baseline": (plan.baseline, "s"),
        "rise": (plan.rise, "K"),
        "thickness": (plan.thickness, "m"),
        "specimen_radius": (plan.specimen_radius, "m"),
        "relative_u": (dict(zip(("conductivity", "diffusivity"), plan.uncertainties, strict=True)), ""),
    }
    problem = f"This is the best that can be done, and misses the target of {options.target:.2%}."
    return Plan("tps", values, None if met else problem, lines)
