"""From stream entries to the ledger and the counts per period."""
