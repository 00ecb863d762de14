# Loads per connection and the peak are Wang and Yu's figures.
connections: {A: 18, B: 17, C: 17, AB: 9, BC: 9, CA: 10, ABC: 5}
peak_kw: 4000
source_kv: 4.16
# Feeds buses 101 to 114 from the other side.
switching:
  - Disable Line.97_197
  - Enable Line.151_300
