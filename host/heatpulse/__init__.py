"""heatpulse measures thermal conductivity and diffusivity.

The command line, its JSON and the record format are the public interface. Submodules are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
