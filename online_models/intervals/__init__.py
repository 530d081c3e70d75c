"""Models of the times between failures. The one built on ARIMA alone is in `arima`."""
