"""What instruments write. Each module knows one family of formats by its signature, and reads it by its rules."""
