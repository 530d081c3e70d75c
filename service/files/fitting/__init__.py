"""A file as `fit` sees it: the common history, along the file's own axis of time."""
