_target_: harness.estimators.mmle.Mmle
