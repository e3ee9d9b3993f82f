"""Ways to execute the firmware against a bench."""
