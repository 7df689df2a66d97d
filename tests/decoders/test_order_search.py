import numpy as np
import pytest
from scipy.signal import lfilter

from rtbci.decoders.features.order_search import search_orders
from rtbci.decoders.published.csp_ar import CspArDecoder
from rtbci.errors import UserError

CODES = np.arange(12) % 2


@pytest.fixture(scope="module")
def echoes():
    """Two channels with an echo after 7 samples. The second follows the first by 2."""
    noise = np.random.default_rng(0).normal(size=(12, 2, 400))
    noise[:, 1, 2:] += 0.8 * lfilter([1], [1, 0, 0, 0, 0, 0, 0, -0.7], noise[:, 0])[:, :-2]
    return lfilter([1], [1, 0, 0, 0, 0, 0, 0, -0.7], noise)


def test_bic_finds_the_smallest_sufficient_orders_and_aic_no_smaller(echoes):
    assert search_orders(echoes, CODES, "bic") == (2, 6)
    joint, own = search_orders(echoes, CODES, "aic")
    assert joint >= 2 and joint + own >= 7


def test_information_prefers_orders_that_leave_white_errors():
    noise = np.random.default_rng(0).normal(size=(12, 2, 400))
    resonant = lfilter([1], np.poly(0.95 * np.exp([0.3j, -0.3j, 0.9j, -0.9j] * 2)).real, noise)
    assert sum(search_orders(resonant, CODES, "mi")) >= 7


def test_csp_ar_uses_and_names_what_the_search_chose(echoes):
    decoder = CspArDecoder(100.0, per_end=1, order_search="bic").fit(echoes[:, None], CODES)
    joint, own = decoder.orders_
    assert decoder.models_.shape == (2, 2, 2 * joint + own)
    assert f"joint_order {joint} and own_order {own}" in decoder.notes()[0]
    with pytest.raises(UserError, match="aic"):
        CspArDecoder(100.0, order_search="guess").fit(echoes[:, None], CODES)
