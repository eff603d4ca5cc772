"""The Linux that Tenure is compared with: Debian's 6.12, unpacked into a cache, not installed."""

from __future__ import annotations

import fcntl
import lzma
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from . import host
from .cpio import Archive
from .errors import TenureError

# Debian 12's name for it, then Debian 13's.
PACKAGES = "linux-image-6.12-cloud-amd64", "linux-image-cloud-amd64"

# Turn off the hardening that Tenure does not pay for.
OPTIONS = "mitigations=off init_on_alloc=0 numa_balancing=disable audit=0"

# Tenure has the classic LRU lists, so Linux is to use them too.
RC = b"""\
[ ! -e /virtio_blk.ko ] || insmod /virtio_blk.ko
[ ! -e /sys/kernel/mm/lru_gen ] || echo n >/sys/kernel/mm/lru_gen/enabled
"""


def package_name() -> str:
    if shutil.which("apt-cache"):
        for package in PACKAGES:
            try:
                listing = host.output_of("apt-cache", "depends", package)
            except TenureError:
                continue
            if depends := re.search(r"Depends: (linux-image-6\.12\S+)", listing):
                return depends[1]
    raise TenureError(
        "apt offers no Linux 6.12 here; run apt-get update, or name in TENURE_LINUX a kernel "
        "with virtio-blk and ext2 built in."
    )


def download(cache: Path) -> None:
    package = package_name()
    print(f"tenure: fetching {package} into {cache}, once.", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=cache) as name:
        work = Path(name)
        host.output_of("apt-get", "download", package, cwd=work)
        host.output_of("dpkg-deb", "-x", next(work.glob("*.deb")), work / "root")
        for module in work.glob("root/**/virtio_blk.ko.xz"):
            (cache / "virtio_blk.ko").write_bytes(lzma.decompress(module.read_bytes()))
        next(work.glob("root/boot/vmlinuz-*")).rename(cache / "vmlinuz")


def prepare(initramfs: Archive) -> Path:
    """Add to `initramfs` what Linux alone needs, and return its kernel."""
    initramfs.add_file("etc/rc", RC)
    if named := os.environ.get("TENURE_LINUX"):
        return Path(named)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tenure"
    cache.mkdir(parents=True, exist_ok=True)
    with open(cache / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (cache / "vmlinuz").exists():
            download(cache)
    if (cache / "virtio_blk.ko").exists():
        initramfs.add_file("virtio_blk.ko", host.read(cache / "virtio_blk.ko"))
    return cache / "vmlinuz"
