"""Reasons to withhold a good verdict."""
