"""Which code is running. A version number stays the same from one commit to the next."""

import functools
import hashlib
from pathlib import Path

import vsim_kernels


@functools.cache
def source_digest() -> str:
    """Of the source files of vsim and its kernels, wherever they lie and however lines end."""
    digest = hashlib.sha256()
    for root in (Path(__file__).parents[1], Path(vsim_kernels.__file__).parent):
        for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("*.py")):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
