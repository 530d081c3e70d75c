"""Step 1: bytes into rows of cells."""
