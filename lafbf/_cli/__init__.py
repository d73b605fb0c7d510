"""The `lafbf` command.

runner       `lafbf figures`, which runs the notebooks through papermill
study        its option --vary, which runs one of them for a grid of parameters
sheet        the contact sheet of those runs
jupyter      the notebooks' kernel, and `lafbf explore`, which starts JupyterLab
server       what `lafbf explore` adds to that server
voila_files  what installing lafbf adds to every server
"""

import argparse
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from .._io.atomic import as_path
from .._utils.version import VERSION
from . import jupyter, runner, study


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    parser = _parser()
    options, rest = parser.parse_known_args(_with_values_marked(arguments))
    if options.command == "explore":
        return exit_status(lambda: jupyter.open_explorer(rest))
    if rest and options.command == "notebooks" or any(word.startswith("-") for word in rest):
        parser.error(f"unrecognised arguments: {' '.join(rest)}")
    if options.command == "notebooks":
        return exit_status(lambda: _copy_notebooks(as_path(options.folder)))
    typed = {name: value.removeprefix(" ") for name, value in options.parameter}
    varied = [[word.removeprefix(" ") for word in words] for words in options.vary]
    request = options.names + rest, options.out, options.quick, typed
    if varied:
        return exit_status(lambda: study.run(*request, varied))
    return exit_status(lambda: runner.run(*request, options.check))


def _with_values_marked(arguments: list[str]) -> list[str]:
    """Put a space before each value, since argparse would take one such as -pi/4 for an option."""
    marked: list[str] = []
    is_varied = False
    for k, word in enumerate(arguments):
        follows_a_name = k > 1 and marked[k - 2] in ("-p", "--parameter")
        if not follows_a_name and (word.startswith("--") or word in ("-p", "-h")):
            is_varied = word == "--vary"
            marked.append(word)
        else:
            marked.append(" " + word if follows_a_name or is_varied else word)
    return marked


def exit_status(command: Callable[[], int | None]) -> int:
    """Run a command, and put any failure in a sentence. A signal lets it clean up, like Ctrl-C."""
    received = [signal.SIGINT]

    def interrupt(number: int, _: object) -> None:
        received.append(signal.Signals(number))
        raise KeyboardInterrupt

    # One that is ignored, as under nohup, stays so.
    handled = [n for n, handler in jupyter.signal_handlers().items() if handler == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, interrupt)
    try:
        return command() or 0
    except (ValueError, OSError, runner.NotebookFailed) as error:
        print(f"lafbf: {error}", file=sys.stderr)
        return 1 if isinstance(error, runner.NotebookFailed) else 2
    except KeyboardInterrupt:
        print("\nlafbf: interrupted; the earlier figures are whole", file=sys.stderr)
        return 128 + received[-1]
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


def _copy_notebooks(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"DIR must be a folder, but {folder} is a file")
    for name in ["README.md", *(f"{name}.ipynb" for name in sorted(runner.SHIPPED))]:
        done = "copied" if jupyter.copy_shipped(name, folder) else "kept, as it is already there"
        print(f"{folder / name}: {done}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("lafbf", description="Textures of prescribed orientation.")
    parser.add_argument("--version", action="version", version=f"lafbf {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    figures = commands.add_parser("figures", help="run the notebooks and write their figures")
    figures.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"a notebook, or the start of its name; by default all: {', '.join(runner.NOTEBOOKS)}",
    )
    figures.add_argument(
        "--out",
        type=as_path,
        metavar="DIR",
        help="by default figures; figures/quick with --quick; figures/custom with -p",
    )
    figures.add_argument("--quick", action="store_true", help="use small grids")
    only_one = figures.add_mutually_exclusive_group()
    only_one.add_argument(
        "--vary",
        nargs="+",
        action="append",
        default=[],
        metavar=("PARAMETER VALUE", "VALUE"),
        help="run one notebook for each value; given twice or more, for every combination",
    )
    only_one.add_argument(
        "--check",
        action="store_true",
        help="write no figure; exit 1 if one is not the committed one",
    )
    figures.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p half_width pi/16",
    )

    notebooks = commands.add_parser("notebooks", help="copy every notebook; overwrite none")
    notebooks.add_argument(
        "folder", nargs="?", type=Path, default=Path(), metavar="DIR", help="by default, here"
    )

    commands.add_parser(
        "explore",
        help="open the explorer in a browser",
        description="Open the explorer. Further options, such as --no-browser, go to JupyterLab.",
    )
    return parser
