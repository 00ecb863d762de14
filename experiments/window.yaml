title: Accuracy against the length of the window
report: [window]
estimators: [mmle, joint, correlation, clustering, voltage]
source_bus: head
feeder: [ieee37, ieee123, ieee342]
meter: [class01, class02]
days: [1, 3, 7, 14, 30, 90]
seed: range(10)
