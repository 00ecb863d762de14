_target_: harness.estimators.mmle.MmleEcos
