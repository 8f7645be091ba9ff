"""`predictor` takes the mean beat out of the signal, as `placing` and `waves` fit it to each beat."""
