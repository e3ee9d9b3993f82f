"""The thermoelement method's commands."""
