"""Requests to a tracker: addresses, credentials, paging and rate limits."""
