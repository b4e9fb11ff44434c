# OFDM pilots with delays, offsets and paths. `jadce record` and `decode` add the grid.
format_version: 1
antennas: 2
snr_db: 25
pilots: {generator: qpsk, length: 48, devices: 40, seed: 3}
prior:
  type: bernoulli_gaussian
  activity: 0.08
  covariance: {generator: exponential, correlation: 0.5, phase: 0.6}
  spread_db: 6
receiver:
  type: gaussian
propagation:
  max_delay: 2
  max_offset: 1e-4
  paths: [[0, 1.5], [1, 0.3]]
