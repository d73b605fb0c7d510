import io
import json
import pickle

import numpy as np
import pytest
import reference
from matplotlib.figure import Figure
from scipy import ndimage

import lafbf
from lafbf import ByAngle, Field, estimate, orientations, plot, score, variogram
from lafbf._benchmark import cases
from lafbf._utils import maps

FEW = {"straight": Field(0.5, np.pi / 6), "V1": Field(0.5, orientations.v1)}
SMALL = {"size": 48, "draws": 2, "rng": 0, "cases": FEW, "progress": False}


def angle(image):
    return estimate.orientation(image)[0]


def test_errors_are_measured_against_the_truth():
    answers = iter([0.6, 0.2 + np.pi, 1.0])
    options = SMALL | {"cases": [Field(0.3, 0.5)], "draws": 3}
    (row,) = score.orientation({"guess": lambda _: next(answers)}, **options)
    assert [row["error"], row["bias"]] == pytest.approx([0.3, 0.1])
    assert row["standard_error"] == pytest.approx(0.2 / np.sqrt(3))
    assert json.loads(json.dumps(row)) == row
    assert (row["estimator"], row["case"], row["hurst"], row["draws"]) == ("guess", 0, 0.3, 3)


def test_the_margin_is_left_out_of_a_rectangle():
    truth = np.full((32, 64), np.nan)
    truth[2:-2, 2:-2] = np.linspace(0.2, 0.8, 64)[2:-2]
    options = SMALL | {"cases": Field("0.2 + 0.6*x"), "size": (32, 64)}
    assert score.hurst({"oracle": lambda _: truth}, **options)[0]["error"] < 1e-12


@pytest.mark.parametrize(
    ("bench", "ours", "most"),
    [(score.orientation, estimate.orientation, 0.2), (score.hurst, estimate.hurst, 0.25)],
)
def test_the_standard_cases(bench, ours, most, capsys):
    rows = {row["case"]: row for row in bench({"ours": ours}, size=64, draws=2, rng=0)}
    assert "100%" in capsys.readouterr().err
    assert {row["orientation"] for row in rows.values()} >= {np.pi / 6, "v1", "v2", "rings"}
    assert ("H step" in rows) == (bench is score.hurst)
    hard = "noise", "ramp", "step", "tight", "blur", "edge", "bits", "mosaic"
    assert rows["H = 0.9, 8 bits"]["error"] < 1.4 * most  # its H goes up to 0.975
    assert max(row["error"] for k, row in rows.items() if not any(h in k for h in hard)) < most
    assert rows["noise 2"]["error"] > 2 * rows["H = 0.5, α = 0.3"]["error"]


def test_noise_and_rounding_are_as_stated():
    seen, field = [], Field(0.5, 1, 0.5)
    own = [field, score.Case(field, noise=0.5), score.Case(field, bits=3)]
    score.hurst({"spy": lambda x: seen.append(x) or 0.5}, **SMALL | {"cases": own})
    clean, noisy, rounded = seen[::2]
    step = np.sqrt((np.mean(np.diff(clean) ** 2) + np.mean(np.diff(clean.T) ** 2)) / 2)
    assert np.std(noisy - clean) == pytest.approx(0.5 * step, rel=0.05)
    assert len(np.unique(rounded)) == 8
    assert np.abs(rounded - clean).max() <= np.ptp(clean) / 14


@pytest.mark.parametrize(
    ("bad", "problem"),
    [
        (lambda x: 1 / 0, "raised ZeroDivisionError"),
        (lambda x: exit(), "raised"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: np.ma.array(x, mask=True), "masked"),
        (lambda x: 1e300, "huge"),
        (lambda x: x[1:], "shape (47, 48)"),
        (lambda x: None, "NoneType"),
        (lambda x: x + 1j, "complex"),
        (lambda x: [x, 1], "not an array"),
        (lambda x: np.negative(x, out=x), "changed its input"),
    ],
)
def test_a_failure_gets_a_row_and_spoils_nothing(bad, problem):
    rows = score.orientation({"bad": bad, "good": angle}, **SMALL)
    assert all(problem in row["problem"] and np.isnan(row["error"]) for row in rows[::2])
    assert rows[1::2] == score.orientation({"good": angle}, **SMALL)


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        (lambda x: np.degrees(angle(x)), r"read as degrees \([^)]*\)$"),
        (lambda x: -angle(x), "read mirrored"),
        (lambda x: angle(x) + np.pi / 2, "read turned by 90"),
        (lambda x: angle(x.T).T, "read transposed"),
        (lambda x: angle(x).T, "rows and columns transposed$"),
        (lambda x: angle(x[::-1]), "upside down.* and mirrored"),
        (lambda x: np.degrees(angle(x)) + 90, "degrees.* and turned"),
    ],
)
def test_another_convention_is_named_and_not_corrected(wrong, advice):
    with pytest.warns(UserWarning, match=f"'mine'.*{advice}") as caught:
        rows = score.orientation({"mine": wrong, "right": angle}, **SMALL)
    assert len(caught) == 1
    assert rows[2]["error"] > 3 * rows[3]["error"]


def test_a_transposed_hurst_map_is_named_but_mere_guesses_are_not():
    options = SMALL | {"cases": [Field("0.1 + 0.8*x", 0, 1.5)], "size": 96}
    with pytest.warns(UserWarning, match="transposed"):
        score.hurst({"mine": lambda x: estimate.hurst(x, 6).T}, **options)
    rng = np.random.default_rng(0)
    guesses = {"random": lambda x: rng.uniform(-2, 2, x.shape), "zero": lambda _: 0}
    assert all(row["error"] > 0.5 for row in score.orientation(guesses, **SMALL))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": angle}, "dict of functions"),
        ({"estimators": {}}, "empty"),
        ({"cases": []}, "empty"),
        ({"cases": [0.5]}, "must be a lafbf.Field"),
        ({"cases": [Field(ByAngle("0.5"))]}, "ByAngle"),
        ({"draws": 0}, "draws must be at least 1"),
        ({"size": 10**5}, "past the limit.*GB: lower size, or lower draws$"),
        ({"size": 1}, "size must be at least 2"),
        ({"method": "fft"}, "method must be one of"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        score.hurst(**{"estimators": {"ours": estimate.hurst}} | options)


def test_the_plot_shows_degrees_failures_and_any_name():
    rows = score.orientation(
        {"_a $\\x$": angle, "b": lambda _: None}, **SMALL | {"cases": {"$^$": FEW["V1"]}}
    )
    figure, (ax,) = plot.panels(1)
    plot.scores(ax, rows, "$^$")
    figure.savefig(io.BytesIO())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a $\\x$", "b"]
    assert ax.containers[0][0].get_xdata()[0] == pytest.approx(np.degrees(rows[0]["error"]))
    assert [len(line.get_xdata()) for line in ax.lines if line.get_marker() == "x"] == [0, 1]


@pytest.mark.slow
def test_no_answer_blind_to_the_texture_scores_well():
    options = {"size": 32, "draws": 12, "rng": 1, "progress": False}
    rows = score.orientation({"guess": lambda _: np.pi / 6}, **options)
    assert min(row["error"] for row in rows) > np.radians(35)

    seen = []
    rows = score.hurst({"guess": lambda x: seen.append(x) or 0.5}, **options)
    assert min(row["error"] for row in rows) > 0.1
    rough, smooth = (np.log10([np.diff(x).std() for x in seen[k : k + 12]]) for k in (12, 24))
    assert rough.min() < smooth.max() and smooth.min() < rough.max()  # H = 0.2 and H = 0.8


@pytest.mark.slow
def test_the_best_window_differs_from_case_to_case():
    windows = {s: lambda x, s=s: estimate.orientation(x, s) for s in (1.5, 4, 12)}
    rows = score.orientation(windows, size=128, draws=2, rng=0, progress=False)
    best = {row["case"]: row["estimator"] for row in sorted(rows, key=lambda row: -row["error"])}
    assert best["tight curves"] < best["edge"] < best["noise 2"]


def test_right_answers_near_zero_are_not_taken_for_degrees():
    options = SMALL | {"cases": [Field(0.5)]}
    assert score.orientation({"ours": angle}, **options)[0]["error"] < 0.05


def test_the_method_draws_the_textures_and_a_cone_too_narrow_for_flow_goes_to_gradient():
    def seen(field, **options):
        images = []
        score.orientation(
            {"spy": lambda x: images.append(x) or 0},
            **SMALL | {"cases": [field], "size": 8},
            **options,
        )
        return np.array(images)

    curved, narrow = Field(0.5, "x/9"), Field(0.5, "x/99", "0.0009 + y/99")
    np.testing.assert_array_equal(seen(curved), seen(curved, method="flow"))
    assert not np.allclose(seen(curved), seen(curved, method="gradient"))
    with pytest.warns(UserWarning, match="only a few bands: raise half_width"):
        np.testing.assert_array_equal(seen(narrow), seen(narrow, method="gradient"))
        with pytest.raises(ValueError, match="method='gradient'"):
            seen(narrow, method="flow")


def test_each_draw_has_noise_of_its_own():
    seen, field = [], Field(0.5, 1, 0.5)
    options = SMALL | {"cases": [field, score.Case(field, noise=1), score.Case(field, blur=1)]}
    score.hurst({"spy": lambda x: seen.append(x) or 0.5}, **options)
    clean, noisy, blurred = np.reshape(seen, (3, 2, 48, 48))
    assert abs(np.corrcoef((noisy - clean).reshape(2, -1))[0, 1]) < 0.1
    np.testing.assert_allclose(blurred, ndimage.gaussian_filter(clean, (0, 1, 1)))


@pytest.mark.slow
def test_a_map_of_h_is_mirrored_so_that_its_shape_is_no_answer():
    ramp = np.linspace(0.2, 0.8, 16) + np.zeros((16, 1))
    rows = score.hurst({"guess": lambda _: ramp}, size=16, draws=8, rng=0, progress=False)
    assert {row["case"]: row["error"] for row in rows}["H ramp"] > 0.13


def test_a_narrow_cone_has_its_variogram_along_the_stripes():
    seen, field = [], Field(0.2, 0, 0.02)
    options = SMALL | {"cases": [field], "draws": 24, "size": 32}
    score.hurst({"spy": lambda x: seen.append(x) or 0.5}, **options)
    found = np.mean(np.diff(seen, axis=1) ** 2) / 2
    assert found == pytest.approx(variogram(field, 0, 1 / 31), rel=0.08)  # 0.8 at the usual spacing


@pytest.mark.parametrize("field", [Field.isotropic(0.5), Field(0.5, 1, window=ByAngle("2"))])
def test_an_isotropic_case_has_an_h_but_no_orientation(field):
    options = SMALL | {"cases": [field, Field(0.5, 0, np.pi / 2), score.Case(field, blur=2)]}
    rows = score.orientation({"zero": lambda _: 0}, **options)
    assert "isotropic" in rows[0]["problem"] and np.isnan(rows[0]["error"])
    assert (rows[1]["problem"], rows[1]["error"]) == (None, 0)  # A wide Gaussian still has a peak.
    assert [row["blur"] for row in rows] == [0, 0, 2]
    assert score.hurst({"half": lambda _: 0.5}, **options)[0]["error"] == 0


def test_only_the_pixels_that_have_an_orientation_are_scored():
    field = Field(0.5, 0.3, "where(x < 0.5, 0.2, pi/2)", "indicator")
    answer = np.where(np.arange(48) < 24, 0.4, 1.5) + np.zeros((48, 1))
    (row,) = score.orientation({"left": lambda _: answer}, **SMALL | {"cases": [field]})
    assert row["error"] == pytest.approx(0.1)


@pytest.mark.parametrize("draws", [2, 5, 8])
@pytest.mark.parametrize("trend", [0, 1])
def test_the_standard_error_is_the_scatter_over_seeds(draws, trend):
    rng = np.random.default_rng(draws)
    case = score.Case(Field(0.5))
    strata = cases.Benchmark("hurst", (8, 8), draws, (0,), "flow", place=0).strata
    means, variances = [], []
    for _ in range(1000):
        hursts = np.array([each.hurst for each in cases._varied(case, strata, rng)])
        errors = trend * hursts + 0.01 * rng.standard_normal(draws)
        means.append(errors.mean())
        variances.append(cases.standard_error(errors, strata) ** 2)
    assert np.mean(means) == pytest.approx(trend / 2, abs=0.01)
    assert np.sqrt(np.mean(variances)) == pytest.approx(np.std(means), rel=0.1)


@pytest.mark.slow
def test_the_rows_hold_that_standard_error():
    options = {"size": 8, "draws": 8, "progress": False}
    runs = [score.hurst({"zero": lambda _: 0}, rng=seed, **options)[:14] for seed in range(3)]
    rows = [row for run in runs for row in run if row["hurst"] == 0.5]
    scatter = np.sqrt(np.mean([(row["error"] - 0.5) ** 2 for row in rows]))
    assert np.sqrt(np.mean([row["standard_error"] ** 2 for row in rows])) == pytest.approx(
        scatter, rel=0.4
    )


def by_contrast(image):
    """Take H from the local energy, which in the model goes like r^-2H, and the mean H from fit."""
    energy = sum(ndimage.correlate1d(image, [1, -2, 1], axis) ** 2 for axis in (0, 1))
    log_energy = ndimage.gaussian_filter(np.log(ndimage.gaussian_filter(energy, 1.5)), 1.5)
    mean_hurst = np.mean(estimate.hurst(image, 8))
    return mean_hurst - (log_energy - log_energy.mean()) / (2 * np.log(len(image) - 1) + 2)


@pytest.mark.parametrize(
    "options", reference.quick_and_slow([{}, {"method": "flow"}, {"method": "gradient"}], quick=1)
)
@pytest.mark.slow
def test_reading_the_contrast_loses_unless_the_method_cannot_set_it(options, monkeypatch):
    maps_of_h = ("H ramp", "H step", "mosaic")
    monkeypatch.setattr(
        score,
        "standard_cases",
        lambda *given: {name: cases.standard_cases(*given)[name] for name in maps_of_h},
    )
    estimators = {"contrast": by_contrast, "honest": lambda x: estimate.hurst(x, 8)}
    rows = score.hurst(estimators, size=128, draws=4, rng=0, progress=False, **options)
    by_energy, honest = np.reshape([row["error"] for row in rows], (3, 2)).T
    if options.get("method") == "gradient":
        assert (by_energy < honest).all()
        assert {row["contrast"] for row in rows} == {None}
    else:
        assert (by_energy > 1.3 * honest).all()


def test_the_standard_contrast_is_independent_of_h():
    rng = np.random.default_rng(0)
    case = cases.standard_cases("hurst", with_contrast=True)["mosaic"]
    x, y = rng.random((2, 200))
    correlations = []
    for field in cases._varied(case, np.arange(400) // 2, rng):
        log_contrast = np.log(cases._random_contrast(case.contrast, rng)(x, y))
        assert np.ptp(log_contrast) > np.log(3)
        correlations.append(np.corrcoef(field.hurst(x, y), log_contrast)[0, 1])
    assert abs(np.mean(correlations)) < 3 * np.std(correlations) / np.sqrt(400)


@pytest.mark.parametrize("contrast", [2, "1 + x", [[1, 2], [3, 1]]])
def test_a_case_has_the_contrast_that_it_asks_for(contrast):
    case = score.Case(Field.isotropic("0.3 + 0.4*y"), contrast=contrast)
    seen = []
    (row,) = score.hurst({"spy": lambda x: seen.append(x) or 0.5}, **SMALL | {"cases": case})
    requested = np.broadcast_to(maps.on_grid("contrast", case.contrast, (48, 48)), (48, 48))
    ratios = (np.diff(seen, 2) / requested[:, 1:-1]) ** 2
    assert [ratios[:, :24].mean(), ratios[:, 24:].mean()] == pytest.approx([1, 1], rel=0.15)
    assert row["contrast"] == ("map" if isinstance(contrast, list) else contrast)
    assert {case, pickle.loads(pickle.dumps(case))} == {score.Case(case.field, contrast=contrast)}
    assert case != score.Case(case.field)
    with pytest.raises(ValueError, match="contrast .* needs method='flow'"):
        score.hurst({"half": lambda _: 0.5}, cases=case, method="gradient")


def test_a_case_refuses_a_negative_contrast():
    with pytest.raises(ValueError, match="contrast must be positive"):
        score.Case(Field(0.5), contrast=-1)


CORNER = {"corner": lambda image: image[0, 1] % 1}
TINY = {"size": 16, "draws": 3, "progress": False}


@pytest.mark.filterwarnings("ignore:the answers of")  # They are random, and so may fit.
@pytest.mark.parametrize("run", [score.orientation, score.hurst])
@pytest.mark.slow
def test_a_standard_case_by_name_has_the_textures_of_a_full_run(run):
    full = {row["case"]: row for row in run(CORNER, rng=1, **TINY)}
    own = Field(0.4, 1.0)
    rings, mine, noisy = run(CORNER, rng=1, cases=["rings", own, "noise 2"], **TINY)
    assert (rings, noisy) == (full["rings"], full["noise 2"])
    assert [mine] == run(CORNER, rng=1, cases={1: own}, **TINY)
    with pytest.raises(ValueError, match="standard case must be one of .*'rings'.*got 'ring'"):
        run(CORNER, cases="ring")


@pytest.mark.parametrize("rng", [None, 7, np.int64(7), [1, 2], np.random.default_rng(0)])
def test_a_row_says_how_to_repeat_it(rng):
    options = {"cases": ["V¹"], "progress": False}
    (row,) = score.hurst(CORNER, size=(16, 20), draws=3, rng=rng, **options)
    stored = json.loads(json.dumps(row))
    again = {key: stored[key] for key in ("size", "draws", "method")}
    assert score.hurst(CORNER, rng=stored["seed"], **again, **options) == [row]
    assert (row["version"], row["method"]) == (lafbf.__version__, "flow")
    assert len(set(row["errors"])) == 3
    assert np.mean(row["errors"]) == row["error"]


@pytest.mark.filterwarnings("ignore:.*only a few bands")
def test_a_row_names_the_method_that_was_used():
    rows = score.orientation(CORNER, cases=[Field(0.5, "x/9", w) for w in (0.3, 9e-4)], **TINY)
    assert [row["method"] for row in rows] == ["flow", "gradient"]


@pytest.mark.parametrize("errors", [(0.01, 0.02, 1.2), (0, 0.01, 0.02), (1e-17, 0.01, 0.02)])
def test_small_errors_can_be_told_apart_in_a_plot(errors):
    labels = {"quantity": "hurst", "estimator": "a", "standard_error": 0}
    ax = Figure().subplots()
    plot.scores(ax, [labels | {"case": k, "error": error} for k, error in enumerate(errors)])
    across = (ax.transData - ax.transAxes).transform([(error, 0) for error in errors])[:, 0]
    assert across[0] >= 0 and np.diff(across).min() > 0.08 and across[-1] < 1
    assert 2 <= sum(0 < tick <= ax.get_xlim()[1] for tick in ax.get_xticks()) <= 9


def test_a_plot_in_which_every_estimator_failed():
    ax = Figure().subplots()
    plot.scores(ax, score.hurst({"broken": lambda _: None}, cases=FEW, **TINY))
    ax.figure.savefig(io.BytesIO())
    assert [len(line.get_xdata()) for line in ax.lines if line.get_marker() == "x"] == [2]


@pytest.mark.parametrize("quantity", ["orientation", "hurst"])
def test_the_textures_are_those_that_an_estimator_is_scored_on(quantity):
    half = Field("0.3 + x/3", 0.4, "where(x < 0.5, pi/2, 0.4)", "indicator")
    chosen = {"mine": score.Case(half, noise=0.3), "theirs": "V²"}
    options = {"size": (33, 48), "draws": 3, "rng": 5, "cases": chosen}
    seen = []
    estimators = {"guess": lambda image: seen.append(image) or 0.2}
    rows = getattr(score, quantity)(estimators, progress=False, **options)
    textures = list(score.textures(quantity, **options))
    np.testing.assert_array_equal([each.image for each in textures], seen)
    assert [each[3:] for each in textures] == [(name, k) for name in chosen for k in range(3)]
    wrap = (lambda t: (t + np.pi / 2) % np.pi - np.pi / 2) if quantity == "orientation" else abs
    errors = [np.abs(wrap(0.2 - each.truth))[each.scored].mean() for each in textures]
    assert errors == pytest.approx(rows[0]["errors"] + rows[1]["errors"])


@pytest.mark.parametrize("method", ["flow", "gradient", "cholesky"])
def test_textures_come_one_at_a_time_and_are_the_same_for_that(method, monkeypatch):
    case = score.Case(Field(0.4, "x > 0.5", 0.3), noise=0.5)
    options = {"size": 12, "draws": 3, "rng": 1, "cases": [case], "method": method}
    together = [each.image for each in score.textures("orientation", **options)]

    made = []
    monkeypatch.setattr(cases, "_AT_ONCE", 1)
    monkeypatch.setattr(cases, "run_job", lambda job, run=cases.run_job: made.append(1) or run(job))
    for k, each in enumerate(score.textures("orientation", **options)):
        assert len(made) == k + 1
        np.testing.assert_allclose(each.image, together[k], atol=1e-9)


def test_textures_refuses_bad_arguments_at_once():
    with pytest.raises(ValueError, match="quantity must be one of"):
        score.textures("H")
    with pytest.raises(ValueError, match="draws must be at least 1"):
        score.textures("hurst", draws=0)


@pytest.mark.parametrize("quantity", ["orientation", "hurst"])
@pytest.mark.parametrize("seed", range(3))
def test_the_surroundings_of_a_singular_point_are_not_scored(quantity, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(120, 140, 2))
    j, i = np.multiply(shape, rng.uniform(0.3, 0.7, 2))
    r = max(shape) - 1
    field = Field(0.5, f"{rng.choice([0.5, 1, -1])}*atan2(y - {j / r}, x - {i / r}) + 1", 0.5)
    distance = np.hypot(*(np.indices(shape) - np.reshape([j, i], (2, 1, 1))))
    options = {"size": shape, "draws": 1, "rng": 0}
    own, smooth, edge = score.textures(quantity, cases=[field, "v1", "edge"], **options)
    assert (smooth.case, smooth.scored.tolist()) == ("V¹", edge.scored.tolist())
    assert not own.scored[distance < 16].any()
    np.testing.assert_array_equal(own.scored[distance > 24], smooth.scored[distance > 24])

    wrong_there = {"mine": lambda _: own.truth + 0.3 * (distance < 16)}
    (row,) = getattr(score, quantity)(wrong_there, cases=field, progress=False, **options)
    assert row["error"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_elongated_or_paired_singular_points_are_left_out_but_a_right_angled_edge_is_not(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(60, 80, 2))
    j, i = np.multiply(shape, rng.uniform(0.4, 0.6, 2))
    turn, offset = rng.uniform(0, np.pi, 2)
    y, x = np.indices(shape)
    z = (x - i + 1j * (y - j)) * np.exp(1j * turn)
    elongated = np.angle(z.real + 20j * z.imag) / 2
    pair = np.angle((z - 1.5) / (z + 1.5)) / 2
    edge = np.where(z.real > 0, np.pi / 2, 0)
    cases = [Field(0.5, angle + offset, 0.5) for angle in (elongated, pair, edge, 0)]
    *singular, across_edge, plain = score.textures("hurst", cases=cases, size=shape, draws=1, rng=0)
    for texture in singular:
        assert not texture.scored[np.abs(z) < 5].any()
        assert texture.scored.any()
    np.testing.assert_array_equal(across_edge.scored, plain.scored)


@pytest.mark.parametrize("size", [16, 31])
def test_of_the_standard_cases_only_the_rings_lose_pixels(size):
    textures = list(score.textures("hurst", size=size, draws=1, rng=0))
    whole = textures[0].scored.sum()
    assert [texture.case for texture in textures if texture.scored.sum() < whole] == ["rings"]


def test_plain_spellings_name_the_standard_cases():
    options = {"size": 16, "draws": 2, "rng": 0, "progress": False}
    plain, proper = (
        score.hurst({"half": lambda _: 0.5}, cases=names, **options)
        for names in (
            ["v2", "alpha=0.1", "h = 0.2", "Rings"],
            ["V²", "α = 0.1", "H = 0.2", "rings"],
        )
    )
    assert plain == proper
    assert "spirals" in score.table(plain) and "spirals" not in score.table(plain[:3])
