"""What methods compute from trials: plain functions on arrays, and no estimator."""
