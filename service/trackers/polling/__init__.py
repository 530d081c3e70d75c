"""Reading a source, whole at first and then by its changes."""
