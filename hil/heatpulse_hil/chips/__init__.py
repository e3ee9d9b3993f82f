"""Register-level models of the chips, from their datasheets."""
