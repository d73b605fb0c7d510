"""What every named window must satisfy, and a worked example of adding one."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from lafbf import ByAngle, Field, estimate, simulate, variogram
from lafbf._core.windows import WINDOWS, Window
from lafbf._simulation.simulate import METHODS


class Triangle(Window):
    """The power falls from 1 at the orientation to 0 at the half-width."""

    def power(self, t, width):
        return np.maximum(0, 1 - np.abs(reference.wrap(t)) / width)

    def antiderivative(self, t, width):
        t = np.clip(t, -width, width)
        return t - t * np.abs(t) / width / 2

    def breaks(self, width):
        return width[..., None] * [-1, 0, 1]

    def support(self, width):
        return width


@pytest.mark.parametrize("window", [*WINDOWS.values(), Triangle()], ids=lambda w: type(w).__name__)
@given(st.floats(0.01, np.pi / 2), st.floats(-np.pi / 2, np.pi / 2))
def test_the_methods_of_a_window_agree(window, width, t):
    def integral(high):
        breaks = window.breaks(np.array(width))
        return reference.quad(lambda u: window.power(np.array(u), width), breaks, high=high)

    start, middle = window.antiderivative(np.array([-np.pi / 2, t]), width)
    total = window.total(width)
    tolerance = 2e-6 * total  # The Gaussian's tails are cut, and its integral is tabulated.
    assert middle - start == pytest.approx(integral(t), abs=tolerance)
    assert integral(np.pi / 2) == pytest.approx(total)
    assert integral(max(-np.pi / 2, -window.support(width))) < tolerance


@pytest.mark.parametrize("method", METHODS)
def test_a_listed_window_works_everywhere(method, monkeypatch):
    monkeypatch.setitem(WINDOWS, "triangle", Triangle())
    same = ByAngle("max(0, 1 - abs(theta) / 0.4)")
    found, expected = (
        simulate(Field(0.5, "x + y", 0.4, window), 8, method=method, rng=0)
        for window in ("triangle", same)
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_listed_window_can_be_fitted(monkeypatch):
    monkeypatch.setitem(WINDOWS, "triangle", Triangle())
    field = Field(0.5, 1.0, 0.8, "triangle")
    fitted = estimate.fit(simulate(field, 128, rng=0), window="triangle").field
    assert variogram(fitted, [1, 0], [0, 1]) == pytest.approx(
        variogram(field, [1, 0], [0, 1]), rel=0.15
    )
