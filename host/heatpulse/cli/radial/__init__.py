"""The radial pulse method's commands."""
