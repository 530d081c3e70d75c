"""Which component, severity or version is behind the failures."""
