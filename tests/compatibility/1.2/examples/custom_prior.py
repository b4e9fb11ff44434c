#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A denoiser fitted to measured channels. Run: ./run python examples/custom_prior.py [FILE]

FILE has a channel vector in each row. Without it, rays from four directions stand in.
"""

import argparse

import numpy as np
from gnuradio import jadce
from scipy.special import logsumexp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?")
file = parser.parse_args().file
rng = np.random.default_rng(1)
rays = np.exp(1j * np.pi * np.outer(rng.choice([-0.7, -0.2, 0.3, 0.6], 2000), range(4)))
rows = jadce.load_matrix(file) if file else rays + 0.1 * rng.normal(size=rays.shape)
train, test = np.array_split(rng.permutation(rows / np.sqrt(np.mean(abs(rows) ** 2))), 2)

# The fit: a mixture of zero-mean Gaussians, one for the rows nearest to each of eight beams.
nearest = abs(train @ (train[:8] / np.linalg.norm(train[:8], axis=1)[:, None]).conj().T).argmax(1)
cells = [train[nearest == k] for k in np.unique(nearest)]
shares = np.array([len(cell) / len(train) for cell in cells])
shapes = np.array([cell.T @ cell.conj() / len(cell) for cell in cells])


def posterior(r, noise, gains):
    signal = gains[:, None, None, None] * shapes  # rows x cells x M x M
    inverse = np.linalg.inv(signal + noise)
    means = np.einsum("nkij,nj->nki", signal @ inverse, r)
    logs = (np.log(shares) + np.linalg.slogdet(inverse @ noise)[1]
            + np.einsum("ni,nkij,nj->nk", r.conj(), np.linalg.inv(noise) - inverse, r).real)
    log_ratio = logsumexp(logs, axis=1)
    weights = np.exp(logs - log_ratio[:, None])
    mean = np.einsum("nk,nki->ni", weights, means)
    apart = means - mean[:, None]
    spread = signal @ inverse @ noise + apart[..., None] * apart[..., None, :].conj()
    return mean, log_ratio, np.einsum("nk,nkij->nij", weights, spread)


covariance = train.T @ train.conj() / len(train)
fitted = jadce.custom_prior(0.1, covariance, posterior)
for prior in jadce.bernoulli_gaussian(0.1, covariance), fitted:
    model = jadce.system_model(jadce.qpsk_pilots(40, 200), prior, jadce.gaussian_receiver(1))
    row, = jadce.sweep(model, channels=test, snr_db=10, frames=30)
    print(f"{type(prior).__name__}: NMSE {row['nmse_db']:.1f} dB, {row['misses']:g} missed")
