"""Tells this hotscan from any other, for checkpoints and for workers."""

import zlib
from functools import cache
from pathlib import Path

import hotscan
import hotscan_kernels


@cache
def fingerprint() -> str:
    """The version and a checksum of the source, since two checkouts can share a version number."""
    checksum = 0
    for package in (hotscan, hotscan_kernels):
        for path in sorted(Path(package.__file__ or "").parent.rglob("*.py")):
            checksum = zlib.crc32(path.read_bytes().replace(b"\r\n", b"\n"), checksum)
    return f"{hotscan.__version__} ({checksum:08x})"
