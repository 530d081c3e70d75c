"""The faultcast application. It offers no Python API; `online_models` is the library."""
