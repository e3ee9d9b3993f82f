# Each input's relative standard uncertainty unless the user gives better, and its power in the reduced model.
INPUTS = {
    "length": (0.01, {"conductivity": 1, "diffusivity": 2}),
    "diameter": (0.02, {"conductivity": 2}),
    "current": (0.001, {"conductivity": 2}),
    "slope": (0.01, {"conductivity": 1}),
}
