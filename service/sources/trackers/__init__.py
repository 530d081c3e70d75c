"""One file for each kind of tracker. `service.sources.registry` lists them."""
