"""Finding what the host provides: Tenure's images, QEMU, firmware and other tools."""

from __future__ import annotations

import functools
import os
import platform
import re
import shutil
import socket
import subprocess
from pathlib import Path

from .errors import TenureError

OLDEST_QEMU = (6, 1)  # for reserve=off
KVM_DEVICE = Path("/dev/kvm")
CPU_INFO = Path("/proc/cpuinfo")
UEFI_FIRMWARE = (
    "/usr/share/ovmf/OVMF.fd",
    "/usr/share/OVMF/OVMF_CODE_4M.fd",
    "/usr/share/edk2/ovmf/OVMF_CODE.fd",
    "/usr/share/edk2/x64/OVMF.4m.fd",
    "/usr/share/qemu/edk2-x86_64-code.fd",
)


def images() -> Path:
    """The folder of kernel.elf, initramfs.cpio and loader.iso: as told, installed, or as built."""
    if folder := os.environ.get("TENURE_IMAGES"):
        return Path(folder)
    home = Path(__file__).resolve().parent.parent
    return home / "images" if (home / "images").is_dir() else home.parent / "build" / "images"


def image(name: str) -> Path:
    path = images() / name
    if not path.is_file():
        raise TenureError(f"{path} is missing; `make all debug-kernel` builds it.")
    return path


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise TenureError(f"cannot read {path}: {str(error.strerror).lower()}.") from None


def tool(name: str, package: str) -> str:
    # Debian keeps mke2fs and mkswap off an ordinary user's PATH.
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    if not path:
        raise TenureError(f"{name} is not installed; on Debian it comes with {package}.")
    return path


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        reason = " ".join(done.stderr.split()) or f"status {done.returncode}"
        raise TenureError(f"{Path(command[0]).name} failed: {reason}")
    return done.stdout


@functools.cache
def qemu() -> str:
    path = tool("qemu-system-x86_64", "qemu-system-x86")
    version = re.search(r"version (\d+)\.(\d+)", output_of(path, "--version"))
    if version and (int(version[1]), int(version[2])) < OLDEST_QEMU:
        oldest = ".".join(map(str, OLDEST_QEMU))
        raise TenureError(f"QEMU {version[1]}.{version[2]} is too old; Tenure needs {oldest}.")
    return path


def uefi_firmware() -> Path:
    named = os.environ.get("TENURE_OVMF")
    for path in map(Path, [named] if named else UEFI_FIRMWARE):
        if path.is_file():
            return path
    raise TenureError("no UEFI firmware was found; install ovmf, or name its file in TENURE_OVMF.")


def has_kvm() -> bool:
    """Without VT-x or AMD-V, /dev/kvm is software such as PVM, which needs a kernel made for it."""
    if os.environ.get("TENURE_NO_KVM") or platform.machine() != "x86_64":
        return False
    if not os.access(KVM_DEVICE, os.R_OK | os.W_OK):
        return False
    return bool(re.search(rb"^flags\b.*\b(vmx|svm)\b", read(CPU_INFO), re.MULTILINE))


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return int(listener.getsockname()[1])
