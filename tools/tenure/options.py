"""The command line's options for a machine, shared by every tool that boots one."""

from __future__ import annotations

import argparse
import math
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from . import host
from .errors import TenureError
from .machine import GiB, Machine, MiB

UNITS = {"k": 1 << 10, "m": MiB, "g": GiB, "t": 1 << 40}
LONGEST_APPEND = 800


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise TenureError(f"{message.removeprefix('argument ')}.")


def size(least: str, most: str, or_zero: bool = False) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if or_zero and re.fullmatch(r"\s*0+\s*([kmgt]i?b?)?\s*", text, re.IGNORECASE):
            return 0
        if not in_bytes(least) <= (value := in_bytes(text)) <= in_bytes(most):
            raise argparse.ArgumentTypeError(f"{text.strip()} is not between {least} and {most}")
        return value // MiB * MiB
    return parse


def in_bytes(text: str) -> int:
    parts = re.fullmatch(r"\s*(\d{1,18}(?:\.\d+)?)\s*([kmgt])(?:i?b)?\s*", text, re.IGNORECASE)
    if not parts:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 256M or 1.5G")
    return int(float(parts[1]) * UNITS[parts[2].lower()])


def count(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least} to {most}")
        return int(text)
    return parse


def seconds(text: str) -> float:
    try:
        value = float(text.strip().removesuffix("s"))
    except ValueError:
        value = math.nan
    if not 0 < value <= 1e7:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return value


def kernel_options(text: str) -> str:
    if text.count('"') % 2:
        raise argparse.ArgumentTypeError("a double quote is not closed")
    if len(text) > LONGEST_APPEND or not text.isascii():
        raise argparse.ArgumentTypeError(f"the limit is {LONGEST_APPEND} ASCII characters")
    return " ".join(text.split())


def existing_file(text: str) -> Path:
    path = Path(text).expanduser()
    if not path.is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text}")
    return path.absolute()


def add_machine_options(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument_group("the machine").add_argument
    option("--linux", action="store_true", help="boot Linux 6.12 in place of Tenure")
    option("--debug", action="store_true", help="boot the build that checks itself as it runs")
    option("--mem", "-m", type=size("32M", "512G"), default="256M", metavar="SIZE",
           help="memory (default: %(default)s)")
    option("--cpus", type=count(1, 255), default=2, metavar="N", help="CPUs (default: 2)")
    option("--nodes", type=count(1, 8), default=1, metavar="N", help="NUMA nodes (default: 1)")
    option("--swap", type=size("1M", "1T", or_zero=True), default="512M", metavar="SIZE",
           help="swap space, or 0 for none (default: %(default)s)")
    option("--disk", type=size("1M", "1T", or_zero=True), default="512M", metavar="SIZE",
           help="a fresh ext2 disk at /mnt, or 0 for none (default: %(default)s)")
    option("--disk-image", type=existing_file, metavar="FILE",
           help="mount this ext2 image at /mnt instead, and keep the changes")
    option("--add", type=existing_file, action="append", default=[], metavar="FILE",
           help="copy a program into /bin, or any other file into /tmp")
    option("--append", type=kernel_options, action="append", default=[], metavar="OPTIONS",
           help="boot options, such as mlock=rmap")
    option("--uefi", action="store_true", help="boot through UEFI firmware")
    option("--no-kvm", action="store_true", help="emulate the CPU even if there is KVM")
    option("--gdb", action="store_true", help="wait for a debugger, on a free port")
    option("--gdb-port", type=count(1, 65535), metavar="PORT", help="the same, on this port")
    option("--kernel", type=existing_file, metavar="FILE", help="another build of Tenure")
    option("--qemu", type=shlex.split, action="extend", default=[], metavar="OPTIONS",
           help="more for QEMU, as in --qemu='-cpu core2duo'")
    option("--timeout", type=seconds, metavar="SECONDS", help="give up after this long")
    option("--verbose", "-v", action="store_true", help="show the kernel's messages")


def machine_from(args: argparse.Namespace) -> Machine:
    if args.mem < args.nodes * 32 * MiB:
        raise TenureError(f"{args.nodes} nodes need --mem {args.nodes * 32}M or more.")
    if (args.uefi or args.linux) and args.mem < 128 * MiB:
        raise TenureError(f"{'Linux' if args.linux else 'UEFI'} needs --mem 128M or more.")
    return Machine(
        linux=args.linux, mem=args.mem, cpus=args.cpus, nodes=args.nodes, swap=args.swap,
        disk=args.disk, disk_image=args.disk_image and str(args.disk_image), uefi=args.uefi,
        kvm=not args.no_kvm, verbose=args.verbose, kernel=args.kernel, add=args.add,
        gdb_port=args.gdb_port or (host.free_port() if args.gdb else None),
        append=" ".join(args.append), qemu=args.qemu, debug=args.debug,
    )


def parse_machine(options: str) -> Machine:
    """The machine that `tenure OPTIONS` would boot."""
    parser = Parser()
    add_machine_options(parser)
    return machine_from(parser.parse_args(shlex.split(options)))
