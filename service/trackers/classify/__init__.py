"""Whether an issue is a bug, whether it is open, and how severe it is."""
