"""Linux as the oracle: the same random calls must have the same outcomes on both kernels."""
