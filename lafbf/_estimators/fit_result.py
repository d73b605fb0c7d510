"""The result of `estimate.fit`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.field import Field, changed
from .._simulation.image_model import ImageModel
from .._simulation.scene import prepare_scene
from .._utils import checks, maps
from .._utils.checks import Array, Shape
from . import results

_ESTIMATES = "hurst", "orientation", "half_width", "blur", "correlation_length"


class _FourValues(NamedTuple):
    field: Field
    amplitude: float
    noise: float
    misfit: float


class Fit(_FourValues):
    """The result of `fit`. It is a named tuple of its first four values, and the rest are extras.

    The image resembles ``amplitude * simulate(field, image.shape)``, plus white noise. If there is
    a blur, it comes before the sampling and the noise. A length that was fitted but cannot be told
    from infinity is left out of `field`. `simulate`, `plot.fit` and `condition` still use it.

    Attributes
    ----------
    field : Field
        The fitted field.
    amplitude : float
        The factor between the image's units and the model's. The model's unit of length is the
        image's longer side, so this grows with the image's size, as that side to the power H.
        The ``"pixel_amplitude"`` of `record` does not depend on the size.
    noise : float
        The standard deviation of the white noise, in the image's units.
    misfit : float
        The root mean square of log(measured / fitted) over the lags, where shorter lags weigh
        more.
    blur : float
        The standard deviation of the Gaussian blur, in pixels.
    errors : dict
        The standard errors of ``"hurst"``, ``"orientation"``, ``"half_width"``, ``"blur"`` and
        ``"correlation_length"``, each in the unit of its value. One is NaN if that value was not
        fitted as a number, or is a blur that cannot be told from 0. It is infinite if the image
        does not determine the value. They come from the scatter between parts of the image, and
        assume that the model is right.
    chance_misfit : float
        The misfit that a realisation of the model would have, at this size and scale.
    isotropy_pvalue : float
        The p-value of the hypothesis that the image has no overall direction. Concentric stripes
        have no overall direction, so their p-value can be large.
    warnings : tuple of str
        The messages of the warnings that the fit gave, even if a filter hid them.
    """

    blur: float
    errors: dict[str, float]
    chance_misfit: float
    isotropy_pvalue: float
    warnings: tuple[str, ...]
    _pixels: tuple[Shape, float] | None  # the image's shape and aspect, unless it was not kept
    _length: tuple[float, float] | None  # in pixels, if one was fitted: its value and lower bound

    def __new__(
        cls,
        field: Field,
        amplitude: float,
        noise: float,
        misfit: float,
        *,
        blur: float = 0.0,
        errors: dict[str, float] | None = None,
        chance_misfit: float = np.nan,
        isotropy_pvalue: float = np.nan,
        warnings: tuple[str, ...] = (),
    ) -> "Fit":
        self = super().__new__(cls, field, amplitude, noise, misfit)
        self.blur = blur
        self.errors = dict.fromkeys(_ESTIMATES, np.nan)
        self.errors.update(errors or {})
        self.chance_misfit = chance_misfit
        self.isotropy_pvalue = isotropy_pvalue
        self.warnings = tuple(warnings)
        self._pixels = None
        self._length = None
        return self

    def __getattr__(self, name: str) -> Any:
        """Give the default extras to a `Fit` that skipped `__new__`, as one from `_make` does."""
        defaults = vars(Fit(*self))
        if name not in defaults:
            raise AttributeError(f"'Fit' object has no attribute {name!r}")
        return defaults[name]

    def _replace(self, **changes: Any) -> "Fit":  # type: ignore[override]
        """Return a copy with some values changed. It keeps the extras, which may change too."""
        known = vars(Fit(*self)) | vars(self)
        extras = {name: changes.pop(name, value) for name, value in known.items()}
        private = {name: extras.pop(name) for name in ("_pixels", "_length")}
        copy = Fit(*_FourValues(*self)._replace(**changes), **extras)
        vars(copy).update(private)
        return copy

    __replace__ = _replace  # for `copy.replace`

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. One from an earlier release has fewer errors."""
        errors = self.errors | state.get("errors", {})
        vars(self).update(state, errors=errors)

    def record(self) -> dict[str, Any]:
        """Return the values, their errors and the warnings, for a DataFrame or for JSON.

        A `Fit` itself is compared, converted and saved as a tuple, which drops all of its extras.

        Returns
        -------
        dict
            Numbers and strings, with None for whatever is missing, not determined or a map. Angles
            are in radians, and lengths in pixels. ``"pixel_amplitude"`` is the amplitude when the
            unit of length is one pixel, so it can be compared between images of different sizes.
            ``"warnings"`` is one string, which is empty if there were none.

        Examples
        --------
        >>> import lafbf
        >>> image = lafbf.simulate(lafbf.Field(0.4, 1.0, 0.5), 128, rng=0)
        >>> record = lafbf.estimate.fit(image).record()
        >>> round(record["hurst"], 1), record["correlation_length"], record["warnings"]
        (0.4, None, '')
        """
        field = self.field
        side = self._side()
        length = side * (field.correlation_length or np.nan)
        orientation = None if has_no_direction(self) else field.orientation
        estimates = field.hurst, orientation, field.half_width, self.blur, length
        errors = self.errors | {"correlation_length": side * self.errors["correlation_length"]}
        values = {}
        for name, value in zip(_ESTIMATES, estimates, strict=True):
            values[name] = value
            values[f"{name}_error"] = errors[name]
        is_one_number = isinstance(field.hurst, float)
        values |= {
            "window": field.window,
            "pixel_amplitude": self.amplitude / side**field.hurst if is_one_number else None,
            "noise": self.noise,
            "misfit": self.misfit,
            "chance_misfit": self.chance_misfit,
            "isotropy_pvalue": self.isotropy_pvalue,
        }
        return results.as_record(values, self.warnings)

    def simulate(
        self,
        shape: int | tuple[int, int] | None = None,
        *,
        rng: Any = None,
        orientation: Any = None,
    ) -> Array:
        """Simulate a twin: an image like the measured one, with its pixel size, blur and noise.

        The twin copies only second-order statistics, as far as the model fits them. It is Gaussian,
        so it has none of the image's edges, grains or skewness, and it lacks its mean and its tilt.

        Parameters
        ----------
        shape : int or (int, int), optional
            By default, the shape of the measured image. A larger twin covers more ground, and a map
            of the orientation is stretched over it. With a blur or oblong pixels, the cost is that
            of `simulate` on a finer grid, with about 4 points along a pixel's shorter side, and
            more behind the blur of a very rough field or a narrow cone.
        rng : int or numpy.random.Generator, optional
            The seed, as in `simulate`.
        orientation : float, map or str, optional
            An orientation in any form that `Field` takes, which replaces the fitted one. All else
            is kept, in the image's units and pixels. With oblong pixels, its angles and its x and y
            are those on the ground.

        Returns
        -------
        numpy.ndarray
            The twin, in the image's units.

        Examples
        --------
        >>> import lafbf
        >>> image = lafbf.simulate(lafbf.Field(0.4, 1.0, 0.5), 128, rng=0)
        >>> lafbf.estimate.fit(image).simulate((64, 256), rng=1).shape
        (64, 256)

        This is the same surface, with its stripes bent into rings:

        >>> import lafbf
        >>> image = lafbf.simulate(lafbf.Field(0.4, 1.0, 0.5), 128, rng=0)
        >>> rings = lafbf.estimate.fit(image).simulate(orientation="rings", rng=1)
        """
        if self._pixels is None and shape is None:
            raise ValueError("this Fit does not know its image's shape: pass that as shape")
        if not isinstance(self.field.hurst, float):
            raise ValueError("a twin needs a field with one H, as estimate.fit gives")
        shape = self._pixels[0] if self._pixels and shape is None else checks.shape(shape)
        model = self._model(shape)
        if orientation is not None:
            if has_no_direction(self):
                raise ValueError(
                    "the fit is isotropic, so it has no stripes for orientation to turn. For a "
                    "texture with stripes, give it a cone first: fit._replace(field="
                    "dataclasses.replace(fit.field, half_width=0.3, window='gaussian'))"
                )
            model = replace(model, field=replace(model.field, orientation=orientation))
        generator = np.random.default_rng(checks.seed(rng))
        (clean,) = prepare_scene(model, shape, "lower shape", rng=generator).simulate()
        return clean + model.noise * generator.standard_normal(shape)

    def _model(self, shape: Shape) -> ImageModel:
        """Return what was fitted, in pixels. If the fit kept no shape, it takes this one."""
        measured, aspect = self._pixels or (shape, 1.0)
        if not isinstance(self.field.hurst, float):  # Its amplitude then holds for one grid alone.
            if aspect != 1:
                raise ValueError("oblong pixels need a field with one H, as estimate.fit gives")
            measured = shape
        extras = {"amplitude": self.amplitude, "blur": self.blur, "noise": self.noise}
        extras |= {"aspect": aspect, "misfit": np.nan_to_num(self.misfit)}
        model = ImageModel.of(self.field, max(measured) - 1, **extras)
        if self._length and self.field.correlation_length is None and not self._found_a_length():
            return replace(model, length=self._length[0], length_is_known=False)
        return model

    def _found_a_length(self) -> bool:
        """Return whether the fit found a length, even if its user has since taken it out.

        Only then does `errors` hold an error for it.
        """
        return not np.isnan(self.errors["correlation_length"])

    def _side(self) -> float:
        """Return the field's unit of length, in pixels."""
        return max(self._pixels[0]) - 1 if self._pixels else np.nan

    def __str__(self) -> str:
        """List the values with their standard errors, one on a line."""

        def line(label: str, name: str, unit: str = "") -> str:
            value = self.blur if name == "blur" else getattr(self.field, name)
            error = self.errors[name]
            if not isinstance(value, float | int):
                return f"{label} = {maps.describe(name, value)}"
            if unit == "radians":
                unit += f" ({results.with_error(np.degrees(value), np.degrees(error), '°')})"
            return results.statement(label, value, error, unit)

        lines = [line("H", "hurst")]
        if has_no_direction(self):
            lines.append("no clear direction, so the field is isotropic")
        else:
            lines.append(line("orientation", "orientation", "radians"))
            lines.append(line("half-width", "half_width", "radians"))
        if self.field.correlation_length or self._length and not self._found_a_length():
            lines.append(self._length_line())
        lines += [
            line("blur", "blur", "pixels"),
            f"amplitude = {self.amplitude:.3g}, noise = {self.noise:.2g}",
            results.misfit_line(self.misfit, self.chance_misfit),
            f"p-value of isotropy = {self.isotropy_pvalue:.2g}",
        ]
        return "\n".join(lines)

    def _length_line(self) -> str:
        side, unit = (self._side(), "pixels") if self._pixels else (1, "sides")
        length = self.field.correlation_length
        error = side * self.errors["correlation_length"] if length else np.inf
        line = results.statement("correlation length", side * (length or np.nan), error, unit)
        least = self._length[1] if self._length else 0
        return f"{line}, but is over {least:.0f} pixels" if error == np.inf and least >= 2 else line

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """Show that list in a notebook too."""
        printer.text(str(self))


def has_no_direction(fit: Fit) -> bool:
    """Return whether the fitted field is the isotropic one."""
    field = fit.field
    return changed(field, correlation_length=None) == Field.isotropic(field.hurst)
