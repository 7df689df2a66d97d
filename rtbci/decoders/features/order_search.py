"""Choose the orders of csp-ar's models from the data (Olcay's thesis, 2021, table 33)."""

from collections.abc import Callable
from itertools import product

import numpy as np

from rtbci import progress
from rtbci.decoders.features.autoregression import past_and_present, solve_normal_equations
from rtbci.synchrony import lag_values

_JOINT_ORDERS, _OWN_ORDERS = range(1, 5), range(0, 28, 3)
_TRIALS_FOR_INFORMATION = 6


def _misfit(errors: np.ndarray) -> float:
    """Twice the negative Gaussian log likelihood of (trial, sample), without its constant."""
    return errors.size * float(np.log(np.mean(errors**2) + 1e-300))


def _shared_information(errors: np.ndarray, _size: int) -> float:
    """Between each error and the next, which a sufficient model leaves unrelated."""
    some = errors[:: -(-len(errors) // _TRIALS_FOR_INFORMATION)]
    successive = np.stack([some[:, :-1], some[:, 1:]], axis=1)
    return float(lag_values(successive, 1.0, [[0, 1]], [0.0], "kraskov-mi").mean())


# From one channel's errors and the number of its coefficients. Lower is better.
CRITERIA: dict[str, Callable[[np.ndarray, int], float]] = {
    "aic": lambda errors, size: _misfit(errors) + 2 * size,
    "bic": lambda errors, size: _misfit(errors) + float(np.log(errors.size)) * size,
    "mi": _shared_information,
}


def search_orders(latent: np.ndarray, codes: np.ndarray, criterion: str) -> tuple[int, int]:
    """The joint and own order that suit (trial, channel, sample) best, over all classes."""
    n_channels, longest = latent.shape[1], latent.shape[2] // 2
    orders = [pair for pair in product(_JOINT_ORDERS, _OWN_ORDERS) if sum(pair) <= longest]
    costs = np.zeros(len(orders))
    for code in progress.steps(np.unique(codes).tolist()):
        # Every candidate predicts the same samples, from some of the same regressors.
        past, present = past_and_present(latent[codes == code], max(map(sum, orders)))
        regressors = past.transpose(0, 2, 3, 1).reshape(-1, past.shape[3] * n_channels)
        gram = regressors.T @ regressors
        for row in range(n_channels):
            targets = present[:, row].ravel()
            moments, weights = regressors.T @ targets, np.zeros((len(orders), len(gram)))
            for line, (joint, own) in zip(weights, orders, strict=True):
                used = np.r_[: joint * n_channels, np.arange(joint, joint + own) * n_channels + row]
                line[used] = solve_normal_equations(gram[np.ix_(used, used)], moments[used, None])[
                    :, 0
                ]
            errors = (targets - weights @ regressors.T).reshape(len(orders), len(past), -1)
            sizes = [joint * n_channels + own for joint, own in orders]
            costs += list(map(CRITERIA[criterion], errors, sizes))
    return orders[costs.argmin()]
