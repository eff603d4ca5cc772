"""Getting the user's programs into the guest: compiled, checked, and with their libraries."""

from __future__ import annotations

import codecs
import os
import re
import shlex
import struct
import subprocess
from pathlib import Path

from . import host
from .cpio import Archive
from .errors import TenureError

ELF_MAGIC = b"\x7fELF"
ET_EXEC, ET_DYN = 2, 3
PT_INTERP = 3
EM_X86_64 = 62
OTHER_MACHINES = {3: "32-bit x86", 8: "MIPS", 20: "PowerPC", 21: "PowerPC", 22: "s390",
                  40: "32-bit ARM", 62: "x32", 183: "ARM64", 243: "RISC-V"}
OTHER_SYSTEMS = {b"MZ": "Windows", b"\xcf\xfa\xed\xfe": "macOS", b"\xca\xfe\xba\xbe": "macOS"}
UTF16_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


def as_unix_text(content: bytes) -> bytes:
    """Undo what other systems' editors do: a byte-order mark, UTF-16, and their line ends."""
    if content.startswith(UTF16_MARKS):
        content = content.decode("utf-16", errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    # A script with Unix line ends may carry binary data, which has to stay as it is.
    return re.sub(rb"\r\n?", b"\n", content) if b"\r" in content.partition(b"\n")[0] else content


def compile_c(source: Path, folder: Path) -> Path:
    """Build `source` in `folder` with $CC and $CFLAGS. The compiler's messages go to the user."""
    readable = source.absolute()
    if (content := host.read(source)).startswith(UTF16_MARKS):
        readable = folder / source.name
        readable.write_bytes(as_unix_text(content))
    compiler = shlex.split(os.environ.get("CC", "")) or [host.tool("cc", "gcc")]
    program = folder / source.stem
    flags = ["-g", "-pthread", *shlex.split(os.environ.get("CFLAGS", "")), "-lm"]
    command = [*compiler, "-o", str(program), "-iquote", str(source.parent),
               "-x", "c", str(readable), "-x", "none", *flags]
    if subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
        raise TenureError(f"{source} did not compile.")
    return program


def elf_interpreter(path: Path, elf: bytes) -> str | None:
    """Check that the guest can run `elf`, and return the dynamic loader that it names, if any."""
    try:
        is_64_bit, byte_order = elf[4] == 2, "<" if elf[5] == 1 else ">"
        kind, machine = struct.unpack_from(byte_order + "HH", elf, 16)
        if machine != EM_X86_64 or not is_64_bit:
            name = OTHER_MACHINES.get(machine, "another architecture")
            raise TenureError(f"{path} is built for {name}, and Tenure runs x86_64 programs.")
        if kind not in (ET_EXEC, ET_DYN):
            raise TenureError(f"{path} is an ELF file but not a program; link it first.")
        table, entry_size, count = struct.unpack_from("<32xQ14xHH", elf)
        for index in range(count):
            segment, offset, size = struct.unpack_from("<I4xQ16xQ", elf, table + index * entry_size)
            if segment == PT_INTERP:
                return os.fsdecode(elf[offset:offset + size].partition(b"\0")[0])
    except (IndexError, OverflowError, struct.error):
        raise TenureError(f"{path} is a damaged ELF file.") from None
    return None


def add_libraries(initramfs: Archive, program: Path, loader: str) -> None:
    """Put the loader and every library in /lib, where glibc's loader and musl's both look."""
    if not os.access(loader, os.X_OK):
        raise TenureError(f"{program} needs the loader {loader}, which this host does not have.")
    listing = subprocess.run([loader, "--list", program.resolve()], capture_output=True, text=True)
    if listing.returncode:
        raise TenureError(f"{program} cannot be loaded: {' '.join(listing.stderr.split())}")
    for name, path in re.findall(r"^\s*(\S+) => (.+) \(0x", listing.stdout, re.MULTILINE):
        if path != loader:
            initramfs.add_program(f"lib/{Path(name).name}", host.read(Path(path)))
        # glibc opens this one only when a thread exits or is cancelled, so it is never listed.
        unwinder = Path(path).with_name("libgcc_s.so.1")
        if name == "libc.so.6" and unwinder.exists():
            initramfs.add_program(f"lib/{unwinder.name}", host.read(unwinder))
    place = re.sub(r"^(usr/)?lib(64)?/", "lib/", loader.lstrip("/"))
    initramfs.add_program(place, host.read(Path(loader)))


def is_program(content: bytes) -> bool:
    return as_unix_text(content[:16]).startswith((ELF_MAGIC, b"#!"))


def script(path: Path, content: bytes) -> bytes:
    for magic, system in OTHER_SYSTEMS.items():
        if content.startswith(magic):
            raise TenureError(f"{path} is built for {system}, and Tenure runs Linux programs.")
    if not is_program(content):
        raise TenureError(f"{path} is not an ELF program, a #! script or a .c file.")
    return as_unix_text(content)


def add_program(initramfs: Archive, path: Path, name: str) -> None:
    content = host.read(path)
    if not content.startswith(ELF_MAGIC):
        content = script(path, content)
    elif loader := elf_interpreter(path, content):
        add_libraries(initramfs, path, loader)
    initramfs.add_program(name, content)


def add(initramfs: Archive, path: Path) -> None:
    """A program goes to /bin. Any other file goes to /files, from where init moves it to /tmp."""
    content = host.read(path)
    if is_program(content):
        add_program(initramfs, path, f"bin/{path.name}")
    else:
        initramfs.add_file(f"files/{path.name}", content)
