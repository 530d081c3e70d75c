"""Goel-Okumoto, the delayed S-shaped curve and Schneidewind, each with a fast solver."""
