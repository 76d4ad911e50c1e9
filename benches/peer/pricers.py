"""NumPy pricers with exact increments: plain Monte Carlo and scrambled Sobol, with control variates.

A sampler has `dim`, `pseudo(rng, paths)` and `quasi(uniforms)`. Both return rows: the payoff, then controls
of mean zero. The last is the strong one (geometric Asian, or vanilla call for a barrier) if there is one.
"""

import time
import warnings

import numpy as np
from laws import BARRIER, RATE, SPOT, STRIKE, ZMAX, Law, fourier_call
from scipy.special import ndtri
from scipy.stats import qmc

DISCOUNT = np.exp(-RATE)
warnings.filterwarnings("ignore", message="The balance properties")


def pca(n):
    """The orthogonal map from principal components of a random walk to its steps."""
    j = np.arange(n) + 0.5
    return np.cos(np.outer(j, j) * 2 * np.pi / (2 * n + 1)) * 2 / np.sqrt(2 * n + 1)


def walk(steps):
    if steps.shape[1] < 512:
        return np.cumsum(steps, axis=0, out=steps)
    for i in range(1, len(steps)):
        steps[i] += steps[i - 1]
    return steps


class Dated:
    """European, discrete Asian and discrete barrier calls."""

    def __init__(self, problem, quasi=False):
        f, self.law = problem["functional"], Law(problem["model"])
        self.kind, self.dim, self.strike = f["type"], f.get("monitoring", 1), f["strike"]
        n, law = self.dim, self.law
        if quasi or law.m["type"] in ("cgmy", "brownian"):
            self.table = law.increment_table(1 / n)
        if quasi:
            self.rotation = pca(n)
        t = np.arange(1, n + 1) / n
        if self.kind == "asian":
            self.means = [
                np.exp(RATE * t).mean(),
                law.mean * t.mean(),
                fourier_call(lambda z: law.k(z[:, None] * t).mean(1), self.strike),
            ]
        else:
            self.means = [np.exp(RATE), law.mean] + (
                [fourier_call(law.k, self.strike)] if self.kind == "barrier" else []
            )

    def pseudo(self, rng, paths):
        m, dt, shape = self.law.m, 1 / self.dim, (self.dim, paths)
        z = rng.standard_normal(shape)
        if m["type"] == "variance-gamma":
            clock, theta, sigma = rng.gamma(dt / m["nu"], m["nu"], shape), m["theta"], m["sigma"]
        elif m["type"] == "nig":
            d = m["delta"] * dt
            clock, theta, sigma = (
                rng.wald(d / np.sqrt(m["alpha"] ** 2 - m["beta"] ** 2), d * d, shape),
                m["beta"],
                1,
            )
        else:
            return self.rows(self.table(z))
        z *= sigma * np.sqrt(np.abs(clock))
        z += theta * clock
        z += self.law.drift * dt
        return self.rows(z)

    def quasi(self, u):
        return self.rows(self.table(self.rotation @ ndtri(u).T))

    def rows(self, steps):
        x, call = walk(steps), lambda s: np.maximum(SPOT * s - self.strike, 0)
        if self.kind == "asian":
            log = x.mean(0)
            s = np.exp(x, out=x).mean(0)
            payoff, controls = call(s), [s, log, call(np.exp(log))]
        else:
            s = np.exp(x[-1])
            payoff, controls = call(s), [s, x[-1]]
            if self.kind == "barrier":
                payoff, controls = payoff * (x.min(0) > np.log(BARRIER / SPOT)), [*controls, payoff]
        return np.array([DISCOUNT * payoff] + [c - m for c, m in zip(controls, self.means, strict=False)])


class Sticks:
    """Continuous extremes by stick-breaking, with tabulated exact increments. The rest is one last stick."""

    def __init__(self, problem, quasi=False, sticks=20):
        self.kind, self.sticks, self.dim = problem["functional"]["type"], sticks, 2 * sticks - 1
        self.law = Law(problem["model"], RATE if "market" in problem else None)
        self.table = self.law.stick_table()
        self.vanilla = fourier_call(self.law.k) if self.kind == "barrier" else None

    def pseudo(self, rng, paths):
        return self.rows(rng.random((self.sticks - 1, paths)), rng.standard_normal((self.sticks, paths)))

    def quasi(self, u):
        u = np.ascontiguousarray(u.T)
        return self.rows(u[1::2], ndtri(u[::2]))

    def rows(self, u, z):
        depth = np.zeros_like(z)
        depth[1:] = walk(np.log2(1 - u))
        depth[:-1] += np.log2(u + 1e-300)
        height, width = self.table.shape
        a = np.minimum(-16 * depth, height - 1.001)
        b = np.clip((z + ZMAX) * ((width - 1) / (2 * ZMAX)), 0, width - 1.001)
        i, j = a.astype(np.intp), b.astype(np.intp)
        a -= i
        b -= j
        at, flat = i * width + j, self.table.ravel()
        near, far = flat.take(at), flat[width:].take(at)
        near += b * (flat[1:].take(at) - near)
        far += b * (flat[width + 1 :].take(at) - far)
        steps = near + a * (far - near)
        end, top = steps.sum(0), np.maximum(steps, 0).sum(0)
        if self.kind == "supremum":
            variance = -2 * self.law.k0(1e-3j).real / 1e-6
            return np.array([top, end, end * end - variance])
        s = np.exp(end)
        controls = [s - np.exp(RATE), end - self.law.mean]
        if self.kind == "lookback":
            return np.array([DISCOUNT * SPOT * (np.exp(top) - s), *controls])
        call = np.maximum(SPOT * s - STRIKE, 0)
        return np.array(
            [DISCOUNT * call * (end - top > np.log(BARRIER / SPOT)), *controls, call - self.vanilla]
        )


class Sums:
    def __init__(self):
        self.n, self.first, self.second = 0, 0.0, 0.0

    def add(self, rows):
        self.n += rows.shape[1]
        self.first = self.first + rows.sum(1)
        self.second = self.second + rows @ rows.T

    def fit(self, controls=None):
        """Weights on the rows, and the variance that is left, with the first `controls` controls."""
        mean = self.first / self.n
        cov, k = self.second / self.n - np.outer(mean, mean), len(mean) if controls is None else controls + 1
        w = np.zeros(len(mean))
        w[0] = 1
        if k > 1:
            w[1:k] = -np.linalg.solve(cov[1:k, 1:k], cov[1:k, 0])
        return w, w @ cov @ w


def block(dim):
    return 2 ** int(np.log2(min(8192, max(512, 40000 // dim))))


def monte_carlo(sampler, problem, rmse, seed, cap=20.0):
    """Samples until the standard error is `rmse`. A run that would pass `cap` is extrapolated after 2 s."""
    start = time.process_time()
    s, rng, sums = sampler(problem), np.random.Generator(np.random.SFC64(seed)), Sums()
    setup, want = time.process_time() - start, 2048
    while sums.n < want:
        for _ in range(max(1, int(min(want - sums.n, sums.n) / block(s.dim) / 2))):
            sums.add(s.pseudo(rng, block(s.dim)))
        w, variance = sums.fit()
        want, cpu = max(2048, variance / rmse**2), time.process_time() - start
        each = (cpu - setup) / sums.n
        if cpu > 2 and setup + each * want > cap:
            break
    return {
        "estimate": w @ sums.first / sums.n,
        "se": np.sqrt(variance / sums.n),
        "n": sums.n,
        "each": each,
        "setup": setup,
        "cpu": cpu if sums.n >= want else setup + each * want,
        "extrapolated": bool(sums.n < want),
        "variance": variance,
        "no_controls": sums.fit(0)[1],
        "linear_controls": sums.fit(2)[1],
    }


def sobol(sampler, problem, rmse, seed, cap=20.0, copies=8):
    """`copies` scramblings, doubled to a standard error of `rmse`. Past `cap`, extrapolated as N^-1/2."""
    start = time.process_time()
    s, rng, sums = sampler(problem, quasi=True), np.random.default_rng(seed), Sums()
    engines = [qmc.Sobol(s.dim, seed=rng) for _ in range(copies)]
    setup, totals, n = time.process_time() - start, [0.0] * copies, 0
    while True:
        more = max(n, 256)
        for c, engine in enumerate(engines):
            for _ in range(max(1, more // block(s.dim))):
                rows = s.quasi(engine.random(min(more, block(s.dim))) + 2.0**-31)
                sums.add(rows)
                totals[c] = totals[c] + rows.sum(1)
        n += more
        w, variance = sums.fit()
        means, cpu = np.array(totals) @ w / n, time.process_time() - start
        se = means.std(ddof=1) / np.sqrt(copies)
        if se <= rmse or 2 * cpu > cap:
            return {
                "estimate": means.mean(),
                "se": se,
                "n": sums.n,
                "setup": setup,
                "each": (cpu - setup) / sums.n,
                "cpu": setup + (cpu - setup) * max(1, (se / rmse) ** 2),
                "extrapolated": bool(se > rmse),
                "variance": se * se * sums.n,
                "mc_variance": variance,
            }
