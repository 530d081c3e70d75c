"""The faultcast application. It offers no Python API; `online_models` is the library."""

from importlib.metadata import version

__version__ = version("faultcast")
