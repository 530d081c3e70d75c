"""A tracker's change log, read as older revisions of its bugs."""
