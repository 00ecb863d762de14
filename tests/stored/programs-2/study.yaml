defaults: [config, {override meter: class02}, _self_]
title: ${feeder}, ${days} days
estimators: [follower.yaml]
estimator:
  follower: {lag: [1, 2]}
report: [summary, field]
feeder: village
customers: 20
source_bus: head
days: ${oc.env:PHASEID_STORED_DAYS,2}
interval_minutes: 30
known_records: 0.8
days_since_change: 1
cases:
  - {conditions: [clocks, three_voltages], size.clocks: 0.1, with_model: [true, false]}
  - {analyse: false, penetration: 0.9, model_error: 0.1, rating_error: 0.2, noisy_source: true}
