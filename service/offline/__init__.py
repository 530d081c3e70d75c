"""Files as failure histories: placed in time, forecast and backtested with no server."""
