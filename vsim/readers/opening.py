"""Opening a file or standard input, unpacking it, and telling its format from its first bytes."""

import bz2
import contextlib
import gzip
import lzma
import os
import re
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from vsim.errors import InputError
from vsim.readers import limits

STANDARD_INPUT = "-"

_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9](1AY|\x17rE)": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FORMATS = {b"PAR1": "parquet", b"\x93NUMPY": "npy", b"\xd0\xcf\x11\xe0": "workbook"}
_REFUSED = {
    b"\x80[\x02-\x05]": "a pickle, which is never loaded because it can run code",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format 3": "an SQLite database",
    b"MATLAB [57]": "a MATLAB file",
    b"ARROW1": "an Arrow file",
    b"RD[XA][23]\n|X\n\x00\x00\x00": "an R data file",
    b"[(]\xb5/\xfd": "packed with Zstandard",
    b"%PDF": "a PDF document",
    b"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    b"(?s).{257}ustar[ \x00]": "a tar archive",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass(frozen=True)
class OpenedFile:
    """Unpacked bytes that can be read from the start any number of times."""

    stream: IO[bytes]
    format: str
    """`text`, `workbook`, `parquet`, `npy` or `npz`."""


@contextlib.contextmanager
def open_source(path: str | Path) -> Iterator[OpenedFile]:
    """Open `path`, or standard input for `-`. The content decides the format, not the name."""
    with contextlib.ExitStack() as stack:
        try:
            source = _identify(_open(path, stack), stack)
        except _DAMAGE as error:
            raise InputError(f"it is packed, and is damaged or cut short ({error})") from None
        yield source


def _open(path: str | Path, stack: contextlib.ExitStack) -> IO[bytes]:
    if str(path) == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in. Name a file, or pipe one to the command")
        return _spool(sys.stdin.buffer, stack, limits.check_size)
    if os.path.isdir(path):
        raise InputError("it is a folder. Name the files in it")
    stream = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    status = os.fstat(stream.fileno())
    if stat.S_ISREG(status.st_mode):
        limits.check_size(status.st_size)
        return stream
    if not (stat.S_ISFIFO(status.st_mode) or stat.S_ISSOCK(status.st_mode)):
        raise InputError("it is a device, not a file")
    return _spool(stream, stack, limits.check_size)


def _spool(
    stream: IO[bytes], stack: contextlib.ExitStack, check: Callable[[int], None]
) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while chunk := stream.read(4 * limits.MIB):
        check(copy.tell() + len(chunk))
        copy.write(chunk)
    copy.seek(0)
    return copy


def _identify(stream: IO[bytes], stack: contextlib.ExitStack) -> OpenedFile:
    packed = stream.seek(0, os.SEEK_END)

    def check(unpacked: int) -> None:
        limits.check_unpacked(unpacked, packed)

    for _ in range(3):
        stream.seek(0)
        head = stream.read(512)
        stream.seek(0)
        unpack = next((f for magic, f in _PACKINGS.items() if re.match(magic, head)), None)
        if unpack is not None:
            stream = _spool(unpack(stream), stack, check)
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(stream)
            if kind := _archive_format(archive, packed):
                stream.seek(0)
                return OpenedFile(stream, kind)
            stream = _spool(_only_member(archive), stack, check)
        else:
            return OpenedFile(stream, _plain_format(head))
    raise InputError("it is packed several times over. Unpack it first")


def _plain_format(head: bytes) -> str:
    if not head:
        raise InputError("it is empty")
    for magic, what in _REFUSED.items():
        if re.match(magic, head):
            raise InputError(f"it is {what}. Save the values as CSV, Parquet or .npy")
    return next((kind for magic, kind in _FORMATS.items() if head.startswith(magic)), "text")


def _archive_format(archive: zipfile.ZipFile, packed: int) -> str | None:
    names = archive.namelist()
    unpacked = sum(member.file_size for member in archive.infolist())
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        limits.check_unpacked(unpacked, packed, limits.WORKBOOK_BYTES)
        return "workbook"
    limits.check_unpacked(unpacked, packed)
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def _only_member(archive: zipfile.ZipFile) -> IO[bytes]:
    files = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(files) != 1:
        raise InputError(f"it is a zip archive of {len(files)} files. Unpack it and name them")
    try:
        return archive.open(files[0])
    except (RuntimeError, NotImplementedError):
        raise InputError("it is an encrypted or unusual zip archive. Unpack it first") from None
