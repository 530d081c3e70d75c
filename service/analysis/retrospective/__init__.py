"""What would have been said in the past, and how that turned out."""
