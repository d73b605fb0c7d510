"""Print the tables that the docs summarise, and write those that a page holds in full."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from lafbf._io.atomic import atomic

Rows = Iterator[tuple[str, ...]]


def markdown(header: tuple[str, ...], *body: tuple[str, ...]) -> str:
    rows = header, ["---"] * len(header), *body
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def show(measures: Iterable[Callable[[], Rows | str]]) -> dict[str, str]:
    """Print each measure's table, and return them. Names on the command line choose among them."""
    tables = {}
    for measure in measures:
        if sys.argv[1:] and measure.__name__ not in sys.argv[1:]:
            continue
        table = measure()
        tables[measure.__name__] = table.rstrip() if isinstance(table, str) else markdown(*table)
        print(measure.__name__, tables[measure.__name__], sep="\n", end="\n\n", flush=True)
    return tables


def fill(name: str, measures: Iterable[Callable[[], Rows | str]], **parts: str) -> None:
    """Also put each table between <!-- its_name --> and <!-- end -->, if the page has those."""
    parts |= show(measures)
    page = Path(__file__).parents[1] / "docs" / name
    text = re.sub(
        r"(<!-- (\w+) -->\n)(?:(?!<!--).)*(<!-- end -->)",  # Other comments have no end.
        lambda at: f"{at[1]}\n{parts[at[2]]}\n\n{at[3]}" if at[2] in parts else at[0],
        page.read_text("utf-8"),
        flags=re.S,
    )
    with atomic(page) as file:
        file.write(text.encode())
