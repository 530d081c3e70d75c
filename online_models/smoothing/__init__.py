"""Count models that learn one period at a time and forget the past gradually."""
