# Time samples, in noise that rises towards the band's edges.
format_version: 1
antennas: 2
snr_db: 20
pilots: {generator: qpsk, length: 32, devices: 40, seed: 3}
prior:
  type: bernoulli_gaussian
  activity: 0.08
  covariance: {generator: exponential, correlation: 0.5, phase: 0.6}
receiver:
  type: gaussian
  spectrum: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 9, 9, 9, 9,
             9, 9, 9, 9, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
