import numpy as np
import pytest

from lafbf import Field, orientations, simulate


@pytest.mark.parametrize(
    ("field", "size", "levels"),
    [
        (Field(0.7, orientations.v1), 32, 23),
        (Field(0.7, "1.2 + x"), 32, 23),  # across the seam
        (Field(0.4, orientations.rings, 0.4), 12, 20),  # the whole circle
    ],
)
def test_levels_approach_the_exact_texture(field, size, levels):
    def increments(levels):
        images = simulate(field, size, method="cholesky", levels=levels, rng=0, count=4)
        return np.append(np.diff(images, axis=1), np.diff(images, axis=2))

    exact = increments(None)
    coarse, fine = (np.linalg.norm(increments(k) - exact) for k in (levels * 2 // 3, levels))
    assert 0 < fine < min(coarse / 2, 0.05 * np.linalg.norm(exact))
    np.testing.assert_array_equal(increments(10**9), exact)


def test_too_few_levels_warn():
    with pytest.warns(UserWarning, match="raise levels") as caught:
        simulate(Field(0.5, orientations.v1), 8, method="cholesky", levels=2)
    assert caught[0].filename == __file__
