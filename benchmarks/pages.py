"""Write measured tables into a page of the docs."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from lafbf._files.atomic import atomic

Rows = Iterator[tuple[str, ...]]


def fill(name: str, measures: Iterable[Callable[[], Rows]], **parts: str) -> None:
    """Put each measure's table between <!-- its_name --> and <!-- end -->."""
    for measure in measures:
        header, *body = measure()
        rows = header, ["---"] * len(header), *body
        parts[measure.__name__] = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        print(parts[measure.__name__], end="\n\n", flush=True)
    page = Path(__file__).parents[1] / "docs" / name
    text = re.sub(
        r"(<!-- (\w+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n{parts[found[2]]}\n\n{found[3]}",
        page.read_text("utf-8"),
        flags=re.S,
    )
    with atomic(page) as file:
        file.write(text.encode())
