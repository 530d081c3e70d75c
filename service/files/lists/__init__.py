"""Step 4, for a list of bugs: rows into events."""
