"""Time the explorer in real JupyterLab, and record its screenshot and the README's animation."""

import io
import tempfile
import time
from pathlib import Path

import lab
import numpy as np
import pages
from pages import Rows
from PIL import Image
from playwright.sync_api import Page

from lafbf import orientations
from lafbf._io.atomic import atomic

# From the next move of the pointer to the first frame after the texture has been replaced.
STOPWATCH = """() => { window.lap = new Promise((done, fail) => {
    setTimeout(() => fail(Error("the texture did not change")), 10000);
    const texture = document.querySelector(".lafbf-view-main img");
    addEventListener("pointermove", move => texture.addEventListener("load", () =>
        requestAnimationFrame(() => done(performance.now() - move.timeStamp)), { once: true }
    ), { once: true, capture: true })
}) }"""


def delay(page: Page, slider: str) -> float:
    """The median milliseconds over a drag, out and back, in steps of two pixels."""
    (x, y), laps = lab.grab(page, slider), []
    for offset in (*range(2, 17, 2), *range(14, -1, -2)):
        page.evaluate(STOPWATCH)
        page.mouse.move(x + offset, y)
        time.sleep(0.3)  # asking sooner would take the processor from what we time
        laps.append(page.evaluate("window.lap"))
    page.mouse.up()
    page.wait_for_timeout(800)  # for the whole texture
    return np.median(laps)


def explorer() -> Rows:
    yield "Orientation", "Method", "Rotation", "Half-width", "H"
    with tempfile.TemporaryDirectory() as home, lab.explorer_page(Path(home)) as page:
        presets = "constant", "V¹", "V²", *list(orientations.PRESETS)[2:]
        for source, method in (*((p, "turning bands") for p in presets), ("rings", "flow (ours)")):
            lab.choose(page, source=source, method=method)
            page.wait_for_timeout(1500)
            sliders = "rotation", "half_width", "hurst"
            yield source, method, *(f"{delay(page, slider):.0f} ms" for slider in sliders)


def record_combing() -> None:
    t, frames, pauses = np.linspace(0, 1, 15), [], []
    strokes = (
        (0.05 + 0.9 * t, 0.2 + 0.12 * np.sin(2 * np.pi * t)),
        (0.35 + 0.22 * np.cos(5.5 * t), 0.68 + 0.22 * np.sin(5.5 * t)),
        (0.92 - 0.14 * np.sin(np.pi * t), 0.4 + 0.55 * t),
    )
    with tempfile.TemporaryDirectory() as home, lab.explorer_page(Path(home)) as page:

        def frame(milliseconds: int = 60) -> None:
            page.wait_for_timeout(milliseconds)
            shot = page.locator(".lafbf-top").screenshot()
            frames.append(Image.open(io.BytesIO(shot)).convert("RGB"))
            pauses.append(milliseconds)

        page.wait_for_timeout(1000)
        with atomic(Path(__file__).parents[1] / "docs" / "explorer.png") as file:
            file.write(page.locator(".lafbf-top").screenshot())

        lab.choose(page, source="draw")
        page.locator(".lafbf-vectors input").uncheck()
        frame(1200)
        for x, y in strokes:
            lab.stroke(page, zip(x, y, strict=True), frame)
            frame(1200)
        lab.stroke(page, zip(0.64 - 0.45 * t, 0.73 - 0.5 * t, strict=True), lambda: frame(150))
        frame(1500)
    palette = frames[-1].quantize(255)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    with atomic(Path(__file__).parents[1] / "docs" / "combing.gif") as file:
        first.save(file, "GIF", save_all=True, append_images=rest, duration=pauses, loop=0)


if __name__ == "__main__":
    pages.show([explorer])
    record_combing()
