"""Results as files: a page, a plot or a table."""
