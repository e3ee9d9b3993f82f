# Each input's relative standard uncertainty unless the user gives better, and its power in each result. In the flux,
# the absorption and the height count as they do in a plate that is nearly clear, which is their most.
INPUTS = {
    "length": (0.005, {"flux": 1}),
    "height": (0.005, {"flux": 1, "diffusivity": 2}),
    "seebeck": (0.02, {"flux": 1}),
    "conductivity": (0.03, {"flux": 1}),
    "absorption": (0.03, {"flux": 1}),
}
