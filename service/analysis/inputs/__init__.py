"""Step 1: a series' counts and ledger, as the models are shown them."""
