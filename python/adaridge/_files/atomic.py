"""Output that is either whole or not there."""

import contextlib
import gzip
import os
import shutil
import sys
from collections.abc import Mapping

from adaridge._files.content import Path


def _stream(path: Path, data: bytes) -> None:
    if path == "-":
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    else:
        with open(path, "ab") as stream:
            stream.write(data)


def _is_stream(path: Path) -> bool:
    """Pipes and devices cannot be replaced, and /dev/stdout must not be even if it leads to a file."""
    if path == "-" or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def write(outputs: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, and only then move them all in."""
    drafts: dict[str, str] = {}
    path: Path = ""
    try:
        for path in sorted(outputs, key=_is_stream):
            data = outputs[path]
            if os.fspath(path).lower().endswith(".gz"):
                data = gzip.compress(data, compresslevel=6, mtime=0)
            if _is_stream(path):
                _stream(path, data)
                continue
            target = os.path.realpath(path)
            draft = os.path.join(os.path.dirname(target), f".adaridge-{os.urandom(8).hex()}.tmp")
            drafts[draft] = target
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if os.path.exists(target):
                shutil.copymode(target, draft)
        for draft, path in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        for draft in drafts:
            with contextlib.suppress(OSError):
                os.unlink(draft)
