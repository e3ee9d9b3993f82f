"""The transient electrothermal method, for a suspended fibre."""
