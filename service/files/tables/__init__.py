"""Step 4, for a table of counts or times: rows into periods."""
