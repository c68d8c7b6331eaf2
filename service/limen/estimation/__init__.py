"""From surrogates to a probability: importance sampling, the interval, and its warnings."""
