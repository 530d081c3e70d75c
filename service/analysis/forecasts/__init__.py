"""Step 2: every model's forecast, and the one that verdicts rest on."""
