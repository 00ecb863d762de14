title: A change of topology half-way through the window
report: [topology]
estimators: [mmle, joint, correlation, clustering, voltage]
feeder: ieee123
meter: [class01, class02]
days: 90
switch_day: 45
stale_model: [false, true]
seed: range(10)
