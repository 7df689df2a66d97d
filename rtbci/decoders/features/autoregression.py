"""Least-squares autoregressive models (Olcay's thesis, 2021, section 2.4.3)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtbci.decoders.checks import check_count
from rtbci.errors import UserError

# Band-passed samples are nearly collinear. A ridge this small, relative to their power, only
# keeps flat and duplicated channels solvable.
_RIDGE = 1e-10


def check_order(name: str, order: int, n_samples: int) -> int:
    if 2 * check_count(name, order, at_most=64) > n_samples:
        raise UserError(
            f"A model of order {order} needs at least {2 * order} samples, and the window has "
            f"{n_samples}. Lower the option {name}, or lengthen the window."
        )
    return order


def past_and_present(signals: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Views of (..., sample): the past (..., n, order), latest first, and the present (..., n)."""
    windows = sliding_window_view(signals, order + 1, axis=-1)
    return windows[..., -2::-1], windows[..., -1]


def least_squares(regressors: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Coefficients (..., k, m) that predict targets (..., n, m) from regressors (..., n, k)."""
    regressors = np.ascontiguousarray(regressors)
    transposed = regressors.swapaxes(-1, -2)
    return solve_normal_equations(transposed @ regressors, transposed @ targets)


def solve_normal_equations(gram: np.ndarray, moments: np.ndarray) -> np.ndarray:
    size = gram.shape[-1]
    power = np.trace(gram, axis1=-2, axis2=-1)[..., None, None] / size
    return np.linalg.solve(gram + (_RIDGE * power + 1e-30) * np.eye(size), moments)


def ar_coefficients(signals: np.ndarray, order: int) -> np.ndarray:
    """a₁..aₚ of x[n] = Σ aₖ x[n − k] + e[n], for each row of (..., sample)."""
    past, present = past_and_present(signals, order)
    return least_squares(past, present[..., None])[..., 0]


def mvar_coefficients(signals: np.ndarray, order: int) -> np.ndarray:
    """A₁..Aₚ of x[n] = Σ Aₖ x[n − k] + e[n] for (channel, sample), as (order, to, from)."""
    past, present = past_and_present(signals, order)
    regressors = past.transpose(1, 2, 0).reshape(past.shape[1], -1)
    return least_squares(regressors, present.T).reshape(order, len(signals), -1).swapaxes(1, 2)
