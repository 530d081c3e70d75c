"""Checks and conversions that a history or a setting passes on its way into a model."""
