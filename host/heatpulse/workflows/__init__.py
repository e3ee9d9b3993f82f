"""What can be done with any method: fit, measure, export, report, and fly a mission."""
