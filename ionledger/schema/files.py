"""Writing a file so that a half-written one is never left under its name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ionledger.schema.errors import UserError


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place if the block ends without an error."""
    check_destination(path)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        scratch.touch()
        scratch.unlink()
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise UserError(
            f"Cannot write {path}: {error.strerror or error}.", "Check the folder's permissions and free space."
        ) from error
    finally:
        if scratch.exists():
            scratch.unlink()


def check_destination(path: Path) -> None:
    if path.is_dir():
        raise UserError(f"{path} is a folder.", "Name a file to write.")
    if not path.parent.is_dir():
        raise UserError(f"Cannot write {path}: the folder {path.parent} does not exist.", "Create it first.")
    if path.exists() and not path.is_file():  # a pipe or device, which renaming would replace
        raise UserError(f"{path} is not an ordinary file.", "Name a file to write.")
    if not os.access(path.parent, os.W_OK):
        raise UserError(f"Cannot write {path}: the folder {path.parent} is read-only.", "Name another folder.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"Cannot make the folder {folder}: {error.strerror}.", "Name another folder.") from error
