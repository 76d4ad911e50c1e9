"""Cumulants, Fourier call prices, and quantile tables from the characteristic function."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import gamma, ndtri

SPOT, STRIKE, RATE, BARRIER = 100.0, 100.0, 0.05, 85.0
ZMAX = 6.0


class Law:
    """X(t) = drift t + Y(t), with log E exp(z Y(1)) = k0(z) on (-down, up)."""

    def __init__(self, m, rate=RATE):
        self.m = m
        if m["type"] == "nig":
            a, b, d = m["alpha"], m["beta"], m["delta"]
            self.up, self.down = a - b, a + b
            self.k0 = lambda z: d * (np.sqrt(a * a - b * b) - np.sqrt(a - b - z) * np.sqrt(a + b + z))
        elif m["type"] == "variance-gamma":
            s2, nu, th = m["sigma"] ** 2, m["nu"], m["theta"]
            root = np.sqrt(th * th + 2 * s2 / nu)
            up, down = self.up, self.down = (root - th) / s2, (root + th) / s2
            self.k0 = lambda z: -(np.log(1 - z / up) + np.log(1 + z / down)) / nu
        elif m["type"] == "cgmy":
            c, g, up, y = m["c"], m["g"], m["m"], m["y"]
            self.up, self.down = up, g
            self.k0 = lambda z: c * gamma(-y) * ((up - z) ** y - up**y + (g + z) ** y - g**y)
        else:
            self.k0 = lambda z: m["sigma"] ** 2 * z * z / 2
        slope = self.k0(1e-20j).imag / 1e-20
        self.drift = -slope if rate is None else rate - self.k0(1.0)
        self.mean = self.drift + slope

    def k(self, z):
        return self.k0(z) + self.drift * z

    def scores(self, times, points=400, tilt=0.0):
        """A grid x, and the normal score of P(Y(t) <= x) for each t, by inversion on a hyperbolic contour."""
        s, h, w = 0.12 * np.arange(270), 0.12, np.pi / 6
        sides = []
        for sign, edge in ((-1, self.down + tilt), (1, self.up - tilt)):
            x = np.concatenate(
                [
                    np.geomspace(1e-11, 1e-2, points // 2, endpoint=False),
                    np.geomspace(1e-2, 2 + 22 / edge, points // 2),
                ]
            )
            z = edge * (0.15 + 0.8 * (np.sin(w) * np.cosh(s) + 1j * np.cos(w) * np.sinh(s)))
            dz = edge * 0.8 * (np.sin(w) * np.sinh(s) + 1j * np.cos(w) * np.cosh(s)) * h
            dz[0] /= 2
            cf = np.exp(np.outer(times, self.k0(sign * z + tilt) - self.k0(tilt))) * (dz / z)
            tail = (cf @ np.exp(-np.outer(z, x))).imag / np.pi
            sides.append((sign * x, -sign * ndtri(np.clip(tail, 1e-13, 1 - 1e-13))))
        (xd, zd), (xu, zu) = sides
        return np.concatenate([xd[::-1], xu]), np.concatenate([zd[:, ::-1], zu], axis=1)

    def increment_table(self, dt, size=16384, tilt=0.0):
        if self.m["type"] == "brownian":
            return lambda z: self.drift * dt + self.m["sigma"] * np.sqrt(dt) * z
        x, (z,) = self.scores([dt], tilt=tilt)
        keep = usable(z)
        return Table(
            PchipInterpolator(z[keep], x[keep])(np.linspace(-ZMAX, ZMAX, size + 1)) + self.drift * dt
        )

    def stick_table(self, octaves=30, per_octave=16, size=1024):
        """Quantiles of X(t), on a grid of -log2 t by normal score. For CGMY with y > 1."""
        depth, grid = np.arange(2 * octaves + 1) / 2, np.linspace(-ZMAX, ZMAX, size + 1)

        def scale(d):
            return 0.2 * 2 ** (-d / self.m["y"])

        x, z = self.scores(2**-depth)
        rows = []
        for d, row in zip(depth, z, strict=False):
            keep = usable(row)
            rows.append(CubicSpline(row[keep], np.arcsinh(x[keep] / scale(d)))(grid))
        fine = np.arange(octaves * per_octave + 1)[:, None] / per_octave
        return np.sinh(CubicSpline(depth, rows)(fine[:, 0])) * scale(fine) + self.drift * 2**-fine


def usable(z):
    """Indices of scores that are inside the table and clearly increasing."""
    inside = np.flatnonzero(np.abs(z) < ZMAX + 0.7)
    return inside[np.unique(np.floor(np.maximum.accumulate(z[inside]) * 1e4), return_index=True)[1]]


class Table:
    """Linear interpolation of quantiles at equally spaced normal scores."""

    def __init__(self, values):
        self.values, self.slopes, self.size = values, np.append(np.diff(values), 0), len(values) - 1

    def __call__(self, z):
        p = z * (self.size / (2 * ZMAX))
        p += self.size / 2
        i = p.astype(np.intp)
        p -= i
        p *= self.slopes.take(i, mode="clip")
        p += self.values.take(i, mode="clip")
        return p


def fourier_call(k, strike=STRIKE):
    """E (spot e^Y - strike)^+ for log E e^(zY) = k(z): Lewis's formula, to about 1e-7."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    edges = np.concatenate([[0, 0.5, 1, 2, 4, 8], np.arange(16, 257, 16), np.arange(320, 1025, 64)])
    half = np.diff(edges)[:, None] / 2
    v, w = (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
    g = np.exp(1j * v * np.log(SPOT / strike) + k(0.5 + 1j * v)).real / (v * v + 0.25)
    return SPOT * np.exp(k(np.array([1 + 0j]))[0].real) - np.sqrt(SPOT * strike) / np.pi * (g @ w)
