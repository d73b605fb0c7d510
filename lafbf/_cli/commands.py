"""The `lafbf` command."""

import argparse
import sys
from pathlib import Path

from .._version import __version__
from . import jupyter, runner


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for k in range(len(arguments) - 2):  # argparse would take the value in -p x -pi/4 for a flag
        if arguments[k] in ("-p", "--parameter"):
            arguments[k + 2] = " " + arguments[k + 2]
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    try:
        if options.command == "explore":
            return jupyter.open_explorer(rest)
        if any(word.startswith("-") for word in rest):
            parser.error(f"unrecognised arguments: {' '.join(rest)}")
        typed = {name: value.removeprefix(" ") for name, value in options.parameter}
        runner.run(options.names + rest, options.out, options.quick, typed)
    except (ValueError, OSError, runner.NotebookFailed) as error:
        print(f"lafbf: {error}", file=sys.stderr)
        return 1 if isinstance(error, runner.NotebookFailed) else 2
    except KeyboardInterrupt:
        print("\nlafbf: interrupted; the earlier figures are whole", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("lafbf", description="Textures of prescribed orientation.")
    parser.add_argument("--version", action="version", version=f"lafbf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    figures = commands.add_parser("figures", help="run the notebooks and write their figures")
    figures.add_argument(
        "names", nargs="*", metavar="NAME", help=f"by default all: {', '.join(runner.NOTEBOOKS)}"
    )
    figures.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="by default figures; figures/quick with --quick; figures/custom with -p",
    )
    figures.add_argument("--quick", action="store_true", help="use small grids")
    figures.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p half_width pi/16",
    )

    commands.add_parser(
        "explore",
        help="open the explorer in JupyterLab",
        description="Open the explorer. Further options, such as --no-browser, go to JupyterLab.",
    )
    return parser
