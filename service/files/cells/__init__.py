"""Step 3: dates, numbers and statuses, each read in the light of its whole column."""
