_target_: harness.estimators.voltage.Voltage
