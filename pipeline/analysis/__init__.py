"""What a fitted learner has learned: pruning, spectra and nonlinearity."""
