"""CMA-ES, the covariance matrix adaptation evolution strategy, for the axes of one family.

It only ranks designs, so a cost that is rough does not mislead it, and it learns the direction of a
valley, such as the edge of a limit. See N. Hansen, The CMA Evolution Strategy: A Tutorial (2016).
"""

from __future__ import annotations

import math

import numpy as np

from islandplan.system.horizon import Series


class Evolution:
    def __init__(self, mean: Series, covariance: Series, population: int) -> None:
        self.mean, self.population, n = mean, population, len(mean)
        self._sigma, self._covariance = 1.0, covariance
        self._path, self._sigma_path = np.zeros((2, n))
        weights = math.log((population + 1) / 2) - np.log(np.arange(1, population // 2 + 1))
        self._weights = weights / weights.sum()
        self._parents = parents = 1 / float(self._weights @ self._weights)
        self._sigma_rate = (parents + 2) / (n + parents + 5)
        self._damping = 1 + self._sigma_rate + 2 * max(0.0, math.sqrt((parents - 1) / (n + 1)) - 1)
        self._path_rate = (4 + parents / n) / (n + 4 + 2 * parents / n)
        self._rank_one = 2 / ((n + 1.3) ** 2 + parents)
        many = 2 * (parents - 1.75 + 1 / parents) / ((n + 2) ** 2 + parents)
        self._rank_many = min(1 - self._rank_one, many)

    @property
    def spread(self) -> Series:
        """The standard deviation on each axis."""
        return self._sigma * np.sqrt(np.diag(self._covariance))

    def ask(self, random: np.random.Generator) -> Series:
        lengths, directions = self._shape()
        draws = random.standard_normal((self.population, len(self.mean)))
        return self.mean + self._sigma * (draws * lengths) @ directions.T

    def tell(self, ranked: Series) -> None:
        """The points as they were tried, the best first."""
        (lengths, directions), n = self._shape(), len(self.mean)
        whiten = directions / lengths @ directions.T
        steps = (ranked[: len(self._weights)] - self.mean) / self._sigma
        # A point that was moved within the limits may lie where no draw would.
        longest = math.sqrt(n) + 2 * n / (n + 2)
        steps *= longest / np.maximum(longest, np.linalg.norm(steps @ whiten, axis=1))[:, None]
        step = self._weights @ steps
        self.mean = self.mean + self._sigma * step
        self._sigma_path = self._faded(self._sigma_path, whiten @ step, self._sigma_rate)
        self._path = self._faded(self._path, step, self._path_rate)
        self._covariance = (
            (1 - self._rank_one - self._rank_many) * self._covariance
            + self._rank_one * np.outer(self._path, self._path)
            + self._rank_many * (steps.T * self._weights) @ steps
        )
        usual = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        length = float(np.linalg.norm(self._sigma_path)) / usual
        self._sigma *= math.exp(min(0.5, self._sigma_rate / self._damping * (length - 1)))

    def _faded(self, path: Series, step: Series, rate: float) -> Series:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * self._parents) * step

    def _shape(self) -> tuple[Series, Series]:
        variances, directions = np.linalg.eigh(self._covariance)
        return np.sqrt(np.maximum(variances, 1e-12 * variances.max())), directions
