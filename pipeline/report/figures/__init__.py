"""The report's figures, each narrow enough to be read on a phone."""
