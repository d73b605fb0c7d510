"""From strokes of the pointer to the points of `orientations.from_points`."""

import numpy as np

Stroke = tuple[tuple[float, float], ...]

_SPACING = 0.08  # between the points taken from a stroke
_SHORTEST = 0.02  # of a stroke; anything less is a click


def is_stroke(stroke: Stroke) -> bool:
    return len(stroke) > 1 and np.ptp(stroke, axis=0).max() >= _SHORTEST


def points(strokes: tuple[Stroke, ...]) -> list[list[float]]:
    """x, y and the stripes' angle, rounded so that the code reads well.

    As with a comb, a stroke replaces what it passes over. That also bounds the number of points.
    """
    kept: list[tuple[complex, float]] = []
    for stroke in strokes:
        path = np.array(stroke) @ [1, 1j]
        travelled = np.append(0, np.cumsum(np.abs(np.diff(path))))
        pieces = max(1, round(travelled[-1] / _SPACING))
        marks = np.interp(np.linspace(0, travelled[-1], 2 * pieces + 1), travelled, path)
        for place, chord in zip(marks[1::2], np.diff(marks[::2]), strict=True):
            kept = [old for old in kept if abs(old[0] - place) > 0.6 * _SPACING]
            kept.append((place, np.angle(chord)))
    return np.round([[z.real, z.imag, angle] for z, angle in kept], 2).T.tolist()
