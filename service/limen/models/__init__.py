"""Models of named quantities: Gaussian processes, smooth pieces and classifiers."""
