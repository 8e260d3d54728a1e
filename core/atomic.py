"""Writing a file so that a reader finds the old one or the new one, never a part."""

import os
import shutil
import uuid
from pathlib import Path

from .errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path`. A link is followed, and the file's permissions are kept."""
    given = Path(path).expanduser()
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(data)  # A pipe or a device must not be replaced.
        else:
            _replace(given.resolve(), data)
    except OSError as error:
        raise InputError(f"Cannot write {given}: {error.strerror or error}.") from error


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
