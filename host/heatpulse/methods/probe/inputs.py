# Each input's relative standard uncertainty unless the user gives better, and its power in each result.
INPUTS = {
    "stage": (0.001, {"interface": 1, "uncorrected_interface": 1, "offset": 1, "cold_gradient": 1, "hot_gradient": 1}),
    "thermocouple": (0.004, {"melting_point": 1, "cold_gradient": 1, "hot_gradient": 1}),
}
