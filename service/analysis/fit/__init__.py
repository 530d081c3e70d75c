"""Growth curves for one file, as `fit` reports them."""
