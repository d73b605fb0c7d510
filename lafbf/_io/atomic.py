"""Writing that never leaves half a file."""

import contextlib
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Expand a first folder named ~ to the home folder. A name such as ~draft.png is kept."""
    is_home = re.match(r"~($|[/\\])", os.fspath(path))
    return Path(os.path.expanduser(path) if is_home else path)


class _CheckedWriter(io.BufferedWriter):
    """A file without a descriptor, so that every byte passes through Python's `write`.

    Given a descriptor, NumPy writes through a buffer of its own, and ignores a failure to flush it.
    """

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` once it is complete, and otherwise leaves no trace.

    It keeps the earlier file's permissions, and a symbolic link goes on pointing to it.
    """
    path = Path(os.path.realpath(path))
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if path.is_file():  # Renaming would replace even a read-only file, so we ask first.
        os.close(os.open(path, os.O_WRONLY))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with io.FileIO(str(draft), "xb") as raw, _CheckedWriter(raw) as file:
            if path.exists():
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(raw.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_all(contents: dict[Path, bytes]) -> None:
    """Write all of these files or none. Each is complete before any replaces an earlier one."""
    earlier = {path: path.read_bytes() if path.is_file() else None for path in contents}
    try:
        with contextlib.ExitStack() as drafts:
            for path, content in contents.items():
                file = drafts.enter_context(atomic(path))
                file.write(content)
                file.flush()
    except BaseException:
        for path, old in earlier.items():
            if old is None and path.is_file():
                path.resolve().unlink()
            elif old is not None and path.read_bytes() != old:
                with atomic(path) as file:
                    file.write(old)
        raise
