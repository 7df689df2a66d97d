"""The default method: covariance and timing triplets, starting from other people."""
