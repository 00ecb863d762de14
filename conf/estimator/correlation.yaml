_target_: harness.estimators.correlation.Correlation
