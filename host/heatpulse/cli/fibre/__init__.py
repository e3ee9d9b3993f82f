"""The fibre method's commands."""
