"""Joint normal and t probabilities by quadrature. Given the factors, rows are independent."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import coarea as ca


@dataclass
class Box:
    probability: float
    complement: float
    bound_gradient: np.ndarray
    lower_gradient: np.ndarray
    #: In the weights, at the identity.
    gradient: np.ndarray


@dataclass
class FactorModel:
    """X = (loadings @ F + noise) / s, with unit variances but for s, which is 1 or √(χ² / df)."""

    loadings: np.ndarray
    df: float | None = None

    @property
    def correlation(self):
        shared = self.loadings @ self.loadings.T
        return shared + np.diag(1 - np.diag(shared))

    @property
    def law(self):
        centre = np.zeros(len(self.loadings))
        if self.df is None:
            return ca.Normal(centre, self.correlation)
        return ca.StudentT(centre, self.correlation, self.df)

    def radii(self):
        """The trapezoid rule in log s."""
        if self.df is None:
            return [(1.0, 1.0)]
        step = 0.3 / np.sqrt(self.df)
        s = np.exp(np.arange(-50 / self.df, np.log(2 + 12 / np.sqrt(self.df)), step))
        return zip(
            s, step * 2 * self.df * s**2 * stats.chi2.pdf(self.df * s**2, self.df), strict=True
        )

    def box(self, bound, lower=-np.inf, step=0.1, reach=12):
        """P(lower ≤ X ≤ bound) and its gradients, by the trapezoid rule in the factors."""
        dim, count = self.loadings.shape
        factors = np.array(list(itertools.product(np.arange(-reach, reach, step), repeat=count)))
        weights = (step * stats.norm.pdf(factors)).prod(axis=1)
        centre, spread = factors @ self.loadings.T, np.sqrt(1 - (self.loadings**2).sum(axis=1))
        ends = [np.broadcast_to(np.clip(end, -1e30, 1e30), dim) for end in (lower, bound)]
        box = Box(0.0, 0.0, np.zeros(dim), np.zeros(dim), np.zeros((dim, dim)))
        for s, share in self.radii():
            a, b = ((s * end - centre) / spread for end in ends)
            mass = np.where(
                a > 0, special.ndtr(-a) - special.ndtr(-b), special.ndtr(b) - special.ndtr(a)
            )
            mass = np.maximum(mass, 1e-300)
            inside = share * weights * mass.prod(axis=1)
            fails = np.minimum(special.ndtr(a) + special.ndtr(-b), 1 - 1e-16)
            at_a, at_b = (np.exp(-0.5 * end**2) / np.sqrt(2 * np.pi) / mass for end in (a, b))
            means = (centre + spread * (at_a - at_b)) / s
            on_a, on_b = (inside[:, None] * at * s / spread for at in (at_a, at_b))
            gradient = (on_a - on_b).T @ means
            np.fill_diagonal(gradient, on_a.sum(axis=0) * ends[0] - on_b.sum(axis=0) * ends[1])
            box.probability += inside.sum()
            box.complement -= share * weights @ np.expm1(np.log1p(-fails).sum(axis=1))
            box.bound_gradient += on_b.sum(axis=0)
            box.lower_gradient -= on_a.sum(axis=0)
            box.gradient += gradient
        return box


def one_factor(dim, df=None, least=0.4, most=0.85):
    return FactorModel(np.linspace(least, most, dim)[:, None], df)
