"""The probe method's commands."""
