"""Pack busybox and the programs of user/ into the archive that the kernel unpacks at boot."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from tenure.cpio import Archive


def stripped(program: Path, strip: str) -> bytes:
    """The initramfs stays in the guest's memory, so symbols stay on the host."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, program.name)
        subprocess.run([strip, "-o", copy, program], check=True)
        return copy.read_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--busybox", type=Path, required=True)
    parser.add_argument("--strip", required=True)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("files", type=Path, nargs="+")
    args = parser.parse_args()

    archive = Archive()
    for folder in "lib", "mnt", "proc", "sys", "tmp":
        archive.add_folder(folder)
    for link, target in ("lib64", "lib"), ("usr/bin", "../bin"), ("usr/lib", "../lib"):
        archive.add_symlink(link, target)
    archive.add_device("dev/console", 5, 1)
    archive.add_program("bin/busybox", args.busybox.read_bytes())
    for file in args.files:
        if file.parent.name == "etc":
            archive.add_file(f"etc/{file.name}", file.read_bytes())
        elif file.suffix == ".sh":
            archive.add_program(f"bin/{file.stem}", file.read_bytes())
        else:
            name = "init" if file.name == "init" else f"bin/{file.name}"
            archive.add_program(name, stripped(file, args.strip))
    args.output.write_bytes(archive.to_bytes())


if __name__ == "__main__":
    main()
