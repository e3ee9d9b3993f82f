"""Files that are not records."""
