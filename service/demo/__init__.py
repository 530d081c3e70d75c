"""Published failure histories, and the config that shows them off."""
