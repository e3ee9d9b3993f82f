"""Missions: what a board does with no host, and what it brings back."""
