"""An estimator's answer against the truth, which is used here alone."""
