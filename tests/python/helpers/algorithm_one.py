# SPDX-License-Identifier: GPL-3.0-or-later
"""Algorithm 1 of Zou and Yang in vectorised NumPy: the tests' reference and a benchmark."""

from types import SimpleNamespace

import numpy as np
from numpy.linalg import inv, slogdet


def _each(matrices, vectors):
    return (matrices @ vectors[..., None])[..., 0]


def _outer(vectors):
    return vectors[:, :, None] * vectors[:, None, :].conj()


def _weighted_sums(weights, matrices):
    """A real matrix times a stack of complex ones, as one real product."""
    flat = np.ascontiguousarray(matrices).reshape(len(matrices), -1).view(float)
    return (weights @ flat).view(complex).reshape(len(weights), *matrices.shape[1:])


def _log_density(vectors, precisions):
    return slogdet(precisions)[1] - np.sum(vectors.conj() * _each(precisions, vectors), 1).real


def iterate(pilots, activity, covariance, noise, received, gains=1.0):
    """Yields the state after each pass through R1 to R10."""
    length, devices = pilots.shape
    power = np.abs(pilots) ** 2
    adjoint = pilots.conj().T
    rho = np.broadcast_to(activity, devices)
    sigma = np.broadcast_to(gains, devices)[:, None, None] * covariance.astype(complex)
    x = np.zeros((devices, len(covariance)), complex)
    qx = rho[:, None, None] * sigma
    s = np.zeros((length, len(covariance)), complex)
    while True:
        qz = _weighted_sums(power, qx)                                   # R1
        z = pilots @ x - _each(qz, s)                                    # R2
        qs = inv(qz + noise)                                             # R4, R5
        s = _each(qs, received - z)                                      # R3, R6
        precision = _weighted_sums(power.T, qs)
        qr = inv(precision)                                              # R7
        r = x + _each(qr, adjoint @ s)                                   # R8
        wide = inv(sigma + qr)
        odds = np.log(rho / (1 - rho)) + _log_density(r, wide) - _log_density(r, precision)
        chance = np.exp(-np.logaddexp(0, -odds))
        filters = sigma @ wide
        mean = _each(filters, r)
        x = chance[:, None] * mean                                       # R9
        qx = chance[:, None, None] * (filters @ qr + _outer(mean)) - _outer(x)  # R10
        yield SimpleNamespace(x=x, qx=qx, activity=chance, z=z, qz=qz, s=s, qs=qs)
