"""The report's panel of sliders. Its frames are simulated whenever the site is built."""

import functools
import io
import itertools
import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import lafbf
from lafbf._display import overlays
from lafbf._explorer import screen

SIZE = 256
SEED = 17  # that of Figure 4
MAPS = {"constant": np.pi / 6, "V¹": "v1", "V²": "v2", "rings": "rings", "waves": "waves"}
HURSTS = [0.2, 0.35, 0.5, 0.7, 0.9]
HALF_WIDTHS = [0.05, 0.1, 0.2, 0.4, 1.0]
METHODS = {"turning_bands": "Turning bands", "flow": "Flow (ours)"}
START = {"map": list(MAPS).index("V¹"), "hurst": HURSTS.index(0.7), "width": HALF_WIDTHS.index(0.1)}
_PLACE = re.compile(r"<!-- sliders -->\s+!\[.*")  # with the picture that a Git host shows instead


def frame(folder: Path, places: tuple[int, int, int, str]) -> tuple[str, float]:
    """Write the texture for these positions of the controls. Return its name and its error."""
    m, h, w, method = places
    field = lafbf.Field(HURSTS[h], list(MAPS.values())[m], HALF_WIDTHS[w])
    image = lafbf.simulate(field, SIZE, method=method, rng=SEED, workers=1)
    name = "-".join(map(str, places))
    Image.open(io.BytesIO(screen.to_png(image))).save(folder / f"{name}.webp", quality=90)
    return name, round(np.degrees(lafbf.estimate.orientation_error(image, field.orientation)), 1)


def arrows(orientation: Any) -> list[Any]:
    """Return the place of each vector, and its angle in degrees."""
    x, y, angle = np.broadcast_arrays(*overlays.arrows(orientation, (SIZE, SIZE), 7))
    return np.column_stack([x.ravel(), y.ravel(), np.degrees(angle).ravel()]).round(3).tolist()


def html(app: Any) -> str:
    """Write the frames into the site, and return the panel for a page in `docs/`."""
    folder = Path(app.outdir, "_frames")
    folder.mkdir(parents=True, exist_ok=True)
    places = itertools.product(*(range(len(each)) for each in (MAPS, HURSTS, HALF_WIDTHS)), METHODS)
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("ignore", lafbf.TextureWarning)  # The errors show that.
        errors = dict(pool.map(functools.partial(frame, folder), places))

    data = {"hurst": HURSTS, "width": HALF_WIDTHS, "errors": errors}
    data["arrows"] = list(map(arrows, MAPS.values()))
    page = app.builder.templates.render_string(
        Path(__file__).with_name("panel.html").read_text("utf-8"),
        dict(maps=MAPS, methods=METHODS, start=START, size=SIZE, data=data, json=json.dumps(data)),
    )
    return f"```{{raw}} html\n{page}\n```"


def setup(app: Any) -> None:
    def insert(app: Any, name: str, source: list[str]) -> None:
        source[0] = _PLACE.sub(lambda _: html(app), source[0])

    app.connect("source-read", insert)
