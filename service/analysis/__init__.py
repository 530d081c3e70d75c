"""From counts to forecasts and verdicts. The daemon and the file commands share all of it."""
