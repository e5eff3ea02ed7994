"""The sizes and periods of the papers' experiments."""
