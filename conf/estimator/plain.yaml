_target_: harness.estimators.plain.Plain
