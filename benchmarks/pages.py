"""Write measured tables into a page of the docs."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from lafbf._io.atomic import atomic

Rows = Iterator[tuple[str, ...]]


def markdown(header: tuple[str, ...], *body: tuple[str, ...]) -> str:
    rows = header, ["---"] * len(header), *body
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def fill(name: str, measures: Iterable[Callable[[], Rows | str]], **parts: str) -> None:
    """Put each measure's table between <!-- its_name --> and <!-- end -->.

    Names on the command line choose among the measures.
    """
    for measure in measures:
        if sys.argv[1:] and measure.__name__ not in sys.argv[1:]:
            continue
        table = measure()
        parts[measure.__name__] = table.rstrip() if isinstance(table, str) else markdown(*table)
        print(parts[measure.__name__], end="\n\n", flush=True)
    page = Path(__file__).parents[1] / "docs" / name
    text = re.sub(
        r"(<!-- (\w+) -->\n).*?(<!-- end -->)",
        lambda at: f"{at[1]}\n{parts[at[2]]}\n\n{at[3]}" if at[2] in parts else at[0],
        page.read_text("utf-8"),
        flags=re.S,
    )
    with atomic(page) as file:
        file.write(text.encode())
