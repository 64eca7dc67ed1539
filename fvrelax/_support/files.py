"""Writing a file whole or not at all.

`tempfile` is not used: on Windows it takes a folder without write access for a clash of names, and
tries two billion others (CPython issue 66305).
"""

import contextlib
import errno
import glob
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

STEM_BYTES = 100  # file systems limit a name to 255 bytes, however few characters that makes
PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)  # seconds between attempts to rename
# Windows cannot open a folder, and some network file systems cannot flush one.
CANNOT_FLUSH = {errno.EACCES, errno.EPERM, errno.EINVAL, errno.EBADF, errno.ENOTSUP, errno.ENOSYS}


def _stem(target: Path) -> str:
    return os.fsencode(target.name)[:STEM_BYTES].decode(errors="ignore")


def draft_of(target: Path) -> Path:
    """A new hidden name beside `target`."""
    return target.with_name(f".{_stem(target)}.{uuid.uuid4().hex[:8]}.part")


def drafts_of(target: Path) -> list[Path]:
    """What killed writers have left beside `target`; none if a cut name could be another's."""
    pattern = f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.part"
    return list(target.parent.glob(pattern)) if _stem(target) == target.name else []


def flush_folder(folder: Path) -> None:
    """A new name outlasts a power cut only once its folder is on disk too; see fsync(2)."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in CANNOT_FLUSH:
            raise


def make_folder(folder: Path) -> None:
    """Make a folder and any that are missing above it, and flush their names."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        flush_folder(folder.parent)


def publish(draft: Path, target: Path) -> None:
    """Give a file or folder its name for good. Windows refuses while a reader holds the old one."""
    for pause in PAUSES:
        try:
            os.replace(draft, target)
            break
        except PermissionError:
            time.sleep(pause)
    else:
        os.replace(draft, target)
    flush_folder(target.parent)


def try_writing_beside(target: Path) -> None:
    """Raise the `OSError` that `atomic_file` would meet in the folder of `target`."""
    draft = draft_of(target)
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
    draft = draft_of(target)
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        publish(draft, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
