"""Register-level drivers. Each proves its chip by reading back what it wrote."""
