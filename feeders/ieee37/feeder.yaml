# Loads per connection and the peak are Wang and Yu's figures.
connections: {A: 5, B: 5, C: 6, AB: 3, BC: 2, CA: 2, ABC: 2}
peak_kw: 2400
source_kv: 4.8
