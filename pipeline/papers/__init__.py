"""The papers' experiments, beside their published numbers."""
