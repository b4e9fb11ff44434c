# The scene of flowgraph.grc and script.py.
format_version: 1
antennas: 4
snr_db: 15
pilots: {generator: zadoff_chu, length: 139, devices: 300}
prior:
  type: bernoulli_gaussian
  activity: 1e-1
  covariance: {generator: exponential, correlation: 0.7, phase: 0.6}
receiver:
  type: quantized
  bits: 3
