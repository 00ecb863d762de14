name: ieee123
switchable: true  # takes switch_day
max_missing_branches: 0
