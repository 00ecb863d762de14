_target_: harness.estimators.joint.Joint
