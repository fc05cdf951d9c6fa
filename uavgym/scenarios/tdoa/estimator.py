"""The maximum-likelihood TDoA estimator that the CRLB of `tdoa` bounds."""

import numpy as np

from uavgym.core.layout import Array
from uavgym.scenarios.tdoa.config import Config


def noise_covariance(config: Config) -> Array:
    """Q: every difference shares the error of UAV 0's arrival time."""
    rho = config.tdoa_correlation
    return config.tdoa_std**2 * ((1 - rho) * np.eye(config.num_auxiliaries) + rho)


def range_differences(config: Config, uavs: Array, points: Array) -> tuple[Array, Array]:
    """For points [..., 2], each auxiliary's range minus UAV 0's, and the Jacobian G of that."""
    offsets = uavs - points[..., None, :]
    ranges = np.sqrt((offsets**2).sum(axis=-1) + config.height**2)
    directions = offsets / ranges[..., None]

    differences = ranges[..., 1:] - ranges[..., :1]
    jacobian = directions[..., :1, :] - directions[..., 1:, :]
    return differences, jacobian


def locate(config: Config, uavs: Array, measured: Array, rough: Array, steps: int = 8) -> Array:
    """Positions [..., 2] from measured range differences [..., N - 1], by Gauss-Newton steps from `rough`."""
    weights = np.linalg.inv(noise_covariance(config))
    points = np.broadcast_to(rough, (*measured.shape[:-1], 2))
    for _ in range(steps):
        expected, jacobian = range_differences(config, uavs, points)
        weighted = jacobian.mT @ weights
        residuals = (measured - expected)[..., None]
        correction = np.linalg.solve(weighted @ jacobian, weighted @ residuals)
        points = points + correction[..., 0]
    return points
