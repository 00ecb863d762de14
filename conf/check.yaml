# The suite of 'phaseid check'. After changing it, run 'phaseid check --update'.
title: Regression suite
estimators: [mmle, joint, correlation, clustering, voltage]
seed: [0, 1]
cases:
  - {feeder: ieee37, meter: class01, days: 30}
  - {feeder: ieee37, meter: class02, days: [1, 14]}
  - {feeder: ieee123, meter: class01, days: 30}
  - {feeder: ieee123, meter: class02, days: [1, 14]}
  - {feeder: ieee123, days: 30, penetration: [0.1, 0.3, 0.8], model_error: 0.3}
  - {feeder: ieee123, meter: class02, days: 1, penetration: [0.1, 0.3], model_error: 0.3}
  - {feeder: ieee123, days: 30, switch_day: 15, seed: 0}
  - {feeder: ieee342, meter: class01, days: 30, seed: 0}
  - {feeder: ieee342, meter: class02, days: 1, seed: 0}
  - {feeder: ieee342, days: 30, penetration: [0.1, 0.3], model_error: 0.3, missing_branches: 8}
  - {feeder: ieee342, meter: class02, days: 1, penetration: [0.1, 0.3], model_error: 0.3}
