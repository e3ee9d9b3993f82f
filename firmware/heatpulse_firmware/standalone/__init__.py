"""What the board does with no host: logs, missions, telemetry and the front panel."""
