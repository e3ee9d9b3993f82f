"""What the methods' fits share."""
