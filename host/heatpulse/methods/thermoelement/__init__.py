"""The anisotropic optical thermoelement, which measures radiant flux."""
