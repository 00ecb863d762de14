title: Finding and dating changes of phase
report: [changes]
estimators: [joint, voltage]
feeder: suburb
meter: class05
model_error: 0.3
known_records: 0.67
with_model: [true, false]
seed: range(3)
conditions: ["rebalanced:0.15", "rounding:0.1"]
days: 7
days_since_change: 2
interval_minutes: 30
cases:
  - {days: [3, 7, 14]}
  - {days_since_change: [0.125, 0.5, 1, 4]}
  - {interval_minutes: [15, 60]}
  - {size.rounding: [1, 2]}
  - {penetration: [0.25, 0.5]}
