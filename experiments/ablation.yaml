title: What each part of joint contributes
report: [ablation]
estimators:
  - joint
  - joint_no_source_power: {_target_: joint, source_power: false}
  - joint_no_source_voltage: {_target_: joint, source_voltage: false}
  - joint_no_source: {_target_: joint, source_power: false, source_voltage: false}
  - joint_no_unmetered_terms: {_target_: joint, unmetered_terms: false}
  - joint_no_model_error_terms: {_target_: joint, model_error_terms: false}
  - joint_no_region_moves: {_target_: joint, region_moves: false}
  - joint_no_fit_weights: {_target_: joint, fit_weights: false}
  - joint_no_metered_power: {_target_: joint, metered_power: false}
feeder: [ieee123, ieee342]
seed: range(10)
cases:
  - {meter: class02, days: 1}
  - {meter: class01, days: 90, penetration: [0.1, 0.3], model_error: 0.3}
  - {meter: class02, days: 1, penetration: 0.3, model_error: 0.3}
  - {feeder: ieee342, meter: class01, days: 90, model_error: 0.3, missing_branches: 8}
