"""A virtual machine, and the QEMU that runs it. Tenure and Linux get the same one."""

from __future__ import annotations

import contextlib
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import host, linux, programs
from .cpio import Archive
from .errors import GuestError, TenureError

MiB = 1 << 20
GiB = 1 << 30

# Five-level paging and fast string instructions only slow a kernel down under emulation.
EMULATED_CPU = "max,la57=off,erms=off"
KERNEL_OPTIONS = "console=ttyS0 panic=-1 transparent_hugepage=madvise"

# The guest prints this when its session starts. A terminal would show nothing for it.
BEGIN = b"\033]tenure;begin\a"

# After printing this, QEMU does not exit: it leaves the machine paused for good.
KVM_GAVE_UP = re.compile(rb"KVM internal error|KVM: entry failed")


@dataclass(frozen=True)
class Machine:
    linux: bool = False
    debug: bool = False  # the kernel that DEBUG=1 builds
    mem: int = 256 * MiB
    cpus: int = 2
    nodes: int = 1
    swap: int = 512 * MiB  # on /dev/vda; 0 leaves that disk blank
    disk: int = 512 * MiB  # ext2 on /dev/vdb, at /mnt; 0 leaves that disk blank
    swap_image: str | None = None  # in place of a fresh disk: any file name that QEMU takes
    disk_image: str | None = None
    uefi: bool = False
    kvm: bool = True  # if there is one
    verbose: bool = False
    gdb_port: int | None = None  # wait for a debugger on this port of localhost
    kernel: Path | None = None
    append: str = ""
    add: Sequence[Path] = ()  # programs for /bin, other files for /tmp
    program: Path | None = None  # for /opt, where it can take nothing's place
    qemu: Sequence[str] = ()

    def command_line(self) -> str:
        words = [KERNEL_OPTIONS]
        if not self.verbose:
            words.append("quiet")
        if self.linux:
            words.append(linux.OPTIONS)
        if self.swap:
            words.append("swap=/dev/vda")
        if self.disk:
            words.append("mnt=/dev/vdb")
        return " ".join([*words, self.append]).strip()


def qemu_path(path: str | Path) -> str:
    return str(path).replace(",", ",,")


def processor_options(machine: Machine) -> list[str]:
    options = ["-smp", f"{machine.cpus},sockets={machine.cpus}"]
    if machine.gdb_port:
        options += ["-S", "-gdb", f"tcp:127.0.0.1:{machine.gdb_port}"]
    # Under KVM, single steps fall into interrupt handlers.
    elif machine.kvm and host.has_kvm():
        options += ["-accel", "kvm"]
    return [*options, "-accel", "tcg", "-cpu", EMULATED_CPU]


def memory_options(machine: Machine) -> list[str]:
    """The host backs only what the guest touches, so the guest may be the larger of the two."""
    share, rest = divmod(machine.mem // MiB, machine.nodes)
    options = ["-m", f"{machine.mem // MiB}M"]
    for node in range(machine.nodes):
        size = share + (rest if node == 0 else 0)
        options += ["-object", f"memory-backend-ram,reserve=off,id=ram{node},size={size}M"]
        if machine.nodes == 1:
            options += ["-machine", "memory-backend=ram0"]
        else:
            cpus = "".join(f",cpus={cpu}" for cpu in range(node, machine.cpus, machine.nodes))
            options += ["-numa", f"node,nodeid={node},memdev=ram{node}{cpus}"]
    return options


def fresh_disk(path: Path, size: int, package: str, *formatter: str) -> Path:
    with open(path, "wb") as image:
        image.truncate(size or MiB)
    if size:
        host.output_of(host.tool(formatter[0], package), *formatter[1:], path)
    return path


def disk_options(machine: Machine, work: Path) -> list[str]:
    """Always two disks, so that their names do not move. Only the user's own need flushing."""
    swap = machine.swap_image or fresh_disk(work / "swap", machine.swap, "util-linux", "mkswap")
    disk = machine.disk_image or fresh_disk(
        work / "disk", machine.disk, "e2fsprogs", "mke2fs", "-q", "-t", "ext2", "-b", "4096"
    )
    options = []
    for image in swap, disk:
        cache = "unsafe" if isinstance(image, Path) else "writeback"
        options += ["-drive", f"file={qemu_path(image)},format=raw,if=virtio,cache={cache}"]
    return options


def grub_words(command_line: str) -> str:
    """Quote for GRUB's shell, which puts double quotes back around any word with a space."""
    words = re.findall(r'(?:"[^"]*"|[^\s"])+', command_line)
    return " ".join(shlex.quote(word.replace('"', "")) for word in words)


def grub_options(machine: Machine, initramfs: Archive, work: Path) -> list[str]:
    """GRUB starts from a CD, and finds the rest on a disk that Tenure has no driver for."""
    script = f"multiboot2 /kernel {grub_words(machine.command_line())}\nmodule2 /initramfs\nboot\n"
    disk = Archive()
    disk.add_file("tenure-boot.cfg", script.encode())
    kernel = machine.kernel or host.image("kernel-debug.elf" if machine.debug else "kernel.elf")
    disk.add_file("kernel", host.read(kernel))
    disk.add_file("initramfs", initramfs.to_bytes())
    (work / "boot").write_bytes(disk.to_bytes() + bytes(MiB))
    loader = host.image("loader.iso")
    return [
        "-drive", f"file={qemu_path(loader)},format=raw,if=none,id=loader,readonly=on",
        "-device", "ide-cd,drive=loader,bus=ide.0,bootindex=0",
        "-drive", f"file={qemu_path(work / 'boot')},format=raw,if=none,id=boot",
        "-device", "ide-hd,drive=boot,bus=ide.1,bootindex=1",
    ]


def linux_options(machine: Machine, initramfs: Archive, work: Path) -> list[str]:
    kernel = linux.prepare(initramfs)
    (work / "initramfs").write_bytes(initramfs.to_bytes())
    return ["-kernel", str(kernel), "-initrd", str(work / "initramfs"),
            "-append", machine.command_line()]


def build_initramfs(machine: Machine, session: bytes) -> Archive:
    initramfs = Archive(host.read(host.image("initramfs.cpio")))
    initramfs.add_file("etc/session", session)
    for path in machine.add:
        programs.add(initramfs, path)
    if machine.program:
        programs.add_program(initramfs, machine.program, f"opt/{machine.program.name}")

    # The archive and the files unpacked from it are in memory together.
    size = sum(len(entry.data) for entry in initramfs.entries.values())
    if size * 3 > machine.mem:
        raise TenureError(f"the guest's files need --mem {size * 3 // MiB + 1}M or more.")
    return initramfs


def qemu_command(machine: Machine, session: bytes, work: Path) -> list[str]:
    """Lay out the machine's disks in `work`. Its init will run the shell script `session`."""
    initramfs = build_initramfs(machine, session)
    command = [host.qemu(), "-machine", "q35", "-nodefaults", "-display", "none", "-no-reboot"]
    command += processor_options(machine) + memory_options(machine) + disk_options(machine, work)
    if machine.uefi:
        firmware = qemu_path(host.uefi_firmware())
        command += ["-drive", f"file={firmware},format=raw,if=pflash,readonly=on"]
    command += (linux_options if machine.linux else grub_options)(machine, initramfs, work)
    return [*command, *machine.qemu]


@contextlib.contextmanager
def start(machine: Machine, session: bytes, terminal: bool) -> Iterator[subprocess.Popen[bytes]]:
    """Run QEMU, with the console as its standard output. It does not outlive the block.

    The console's input is our own `terminal`, with QEMU's Ctrl-A keys, or else a plain pipe.
    """
    with tempfile.TemporaryDirectory(prefix="tenure-") as work:
        command = qemu_command(machine, session, Path(work))
        command += ["-serial", "mon:stdio" if terminal else "stdio"]
        with subprocess.Popen(
            command, bufsize=0, stdin=None if terminal else subprocess.PIPE,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        ) as qemu:
            try:
                yield qemu
            finally:
                qemu.terminate()  # which lets it restore the terminal
                try:
                    qemu.wait(5)
                except subprocess.TimeoutExpired:
                    qemu.kill()


def readable(console: bytes) -> str:
    """Console output without the firmware's cursor movements."""
    return re.sub(r"\033\[[0-9;=?]*[A-Za-z]|\r", "", console.decode(errors="replace"))


def stopped(console: bytes, log: str) -> GuestError:
    if b"Kernel panic" in console:
        return GuestError("the kernel panicked.", log)
    if KVM_GAVE_UP.search(console):
        return GuestError("this host's KVM cannot run the machine; try --no-kvm.", log)
    return GuestError("the machine stopped before the command ended.", log)
