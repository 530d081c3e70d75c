"""Step 3: a target's chance and verdict."""
