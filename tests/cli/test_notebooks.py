"""What the notebooks themselves promise."""

import json

import pytest

from lafbf._cli import jupyter


@pytest.mark.parametrize(
    ("right", "wrong", "culprit"),
    [
        ("np.sqrt(2) * fbm", "fbm", "turning_bands"),
        ("for turn in (-np.pi, 0, np.pi)", "for turn in [0]", "turning_bands"),
        ("gamma * 2 * half_width", "gamma * half_width", "Cholesky"),
    ],
)
def test_the_algorithm_notebook_fails_on_a_wrong_law(right, wrong, culprit, tmp_path):
    cells = json.loads((jupyter.NOTEBOOKS / "algorithm.ipynb").read_bytes())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    imports, parameters, constants, *steps, check = sources
    definitions = [source for source in steps if source.startswith("def ")]
    small = f"size, draws, out = 8, 200, {str(tmp_path)!r}"
    code = "\n".join([imports, parameters, small, constants, *definitions, check])
    assert code.count(right) == 1
    with pytest.raises(AssertionError, match=culprit):
        exec(code.replace(right, wrong), {})
