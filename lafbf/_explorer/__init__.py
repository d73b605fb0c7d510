"""The explorer, and the sliders of the figure notebooks. Nothing heavy is imported until they run.

widget      what each action of the user does; start here
controls    the sliders, menus and buttons, and where they stand
renderer    the thread that turns the controls' values into pictures and a message
recipe      from the values of the controls to a job, and to the code that repeats it
screen      what is shown: the pictures, the code and the message
messages    errors and warnings in the words of the controls
views       the small widgets that show a picture or need a browser's own events
typed       the values that are typed beside a slider, and a slider that takes any of them
user_files  the files that are read, uploaded and saved
"""

from collections.abc import Callable
from typing import Any

from .._core.field import Field


def explore(field: Field | None = None) -> Any:
    """Open the explorer, a widget with sliders that works in any Jupyter notebook.

    Parameters
    ----------
    field : Field, optional
        The field to start from. The default is that of the paper's Figure 2.

    Returns
    -------
    ipywidgets.Widget
        The widget to display, as the last expression of a cell. Its attribute ``image`` is the
        array on screen, and ``code`` is the Python that gives that array. Its method ``close``
        frees the widgets, and so does running the cell again.
    """
    from .widget import Explorer

    return Explorer(field)


def sliders(redraw: Callable[..., Any], **controls: Any) -> Any:
    """Show a Matplotlib figure that is made again whenever one of its controls changes.

    This is like `ipywidgets.interact`, but a saved notebook keeps a still picture of the figure as
    it first appeared, and errors and warnings appear as sentences beside it.

    Parameters
    ----------
    redraw : callable
        A function that takes the value of each control by keyword, and returns a new figure.
    **controls : ipywidgets.Widget or tuple
        The sliders and menus. One that has no description is labelled with its keyword. A tuple
        ``(label, start, values)`` makes a slider over some numbers. It starts at exactly `start`,
        which need not be one of them, and may even be a formula. It also takes any number that is
        typed beside it.

    Returns
    -------
    ipywidgets.Widget
        The widget to display, as the last expression of a cell.
    """
    from .views import FigureSliders

    return FigureSliders(redraw, controls)
