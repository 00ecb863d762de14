title: Accuracy against errors in the network model
report: [model_error]
estimators: [mmle, joint, correlation, clustering, voltage]
source_bus: head
meter: class01
days: 90
seed: range(10)
cases:
  - {feeder: [ieee123, ieee342], model_error: [0.0, 0.3, 0.6, 0.9]}
  - {feeder: ieee342, missing_branches: [8, 16, 24]}
