# Every key of the first release.
title: A user's study
report: [summary]
estimators:
  - tally.yaml
  - loose_mmle: {_target_: mmle, tolerance: 1e-2}
estimator:
  tally: {blend: [0.25, 0.75]}
meter: class02
loads: synthetic
loads.homes_per_load: 4
days: 3
seed: range(1)
placement: 1
noisy_source: true
rating_error: 0.2
known_records: 0.5
missing_branches: 0
cases:
  - {feeder: ieee37, penetration: [0.8, 1], model_error: 0.1}
  - {feeder: ieee123, switch_day: 2, stale_model: false}
out: study
cache: cache
launcher: serial
workers: 1
