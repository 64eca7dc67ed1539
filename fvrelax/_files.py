"""Writing a file whole or not at all.

`tempfile` is not used: on Windows it takes a folder without write access for a clash of names, and
tries two billion others (CPython issue 66305).
"""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

STEM_BYTES = 100  # file systems limit a name to 255 bytes, however few characters that makes


def _draft_of(target: Path) -> Path:
    stem = os.fsencode(target.name)[:STEM_BYTES].decode(errors="ignore")
    return target.with_name(f".{stem}.{uuid.uuid4().hex[:8]}.part")


def try_writing_beside(target: Path) -> None:
    """Raise the `OSError` that `atomic_file` would meet in the folder of `target`."""
    draft = _draft_of(target)
    open(draft, "xb").close()
    draft.unlink()


@contextlib.contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that replaces `path` once it is complete and on disk, or else leaves no trace."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a device, say, must not be replaced
        with open(target, "wb") as file:
            yield file
        return
    draft = _draft_of(target)
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
