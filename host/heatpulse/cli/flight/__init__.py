"""The commands for a board that runs with no host."""
