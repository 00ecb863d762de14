title: Accuracy on fully metered feeders
report: [accuracy]
estimators: [mmle, joint, correlation, clustering, voltage]
source_bus: head
feeder: [ieee37, ieee123, ieee342]
meter: [class01, class02]
days: [30, 60, 90]
seed: range(10)
