"""Looking after a board: installing, testing, calibrating and watching it."""
