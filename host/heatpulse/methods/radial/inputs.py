# Each input's relative standard uncertainty unless the user gives better, and its power in each result.
INPUTS = {"radius": (0.002, {"diffusivity": 2})}
