"""The radial pulse method: diffusivity from the decay of temperature differences in a cylinder."""
