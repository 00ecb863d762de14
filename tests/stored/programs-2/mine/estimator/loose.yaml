_target_: mmle
tolerance: 1e-2
