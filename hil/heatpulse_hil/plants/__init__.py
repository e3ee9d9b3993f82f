"""Thermal plants. They solve the heat equation numerically and share nothing with the fits."""
