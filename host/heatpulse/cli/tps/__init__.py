"""The plane-source method's commands."""
