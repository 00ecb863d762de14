name: ieee342
switchable: false  # takes switch_day
max_missing_branches: 71
