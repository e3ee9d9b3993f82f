"""The transient plane source method."""
