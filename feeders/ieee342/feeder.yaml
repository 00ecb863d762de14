# Loads per connection and the peak are Wang and Yu's figures.
connections: {A: 30, B: 38, C: 31, AB: 35, BC: 31, CA: 33, ABC: 10}
peak_kw: 43000
source_kv: 230
# Where source_bus=head reads the substation: behind its two transformers.
head: p6+p10
