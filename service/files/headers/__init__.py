"""Step 2: which row is the header, and what each column means."""
