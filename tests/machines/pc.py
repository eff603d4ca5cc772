"""An emulated PC that boots the image as a person would: by its serial port, or its keys."""

import contextlib
import json
import re
import shlex
import socket
import subprocess
import time
from pathlib import Path

import pexpect
from pexpect.fdpexpect import fdspawn

from screen import Screen
from tenure import host

TIMEOUT = 180
PROMPT = "~ # "

KEY_NAMES = dict(zip(
    "\n -=[];'`\\,./",
    "ret spc minus equal bracket_left bracket_right semicolon apostrophe grave_accent backslash "
    "comma dot slash".split(),
))
UNSHIFTED = dict(zip('!@#$%^&*()_+{}:"~|<>?', "1234567890-=[];'`\\,./"))


def image_with(build, folder, options, before=""):
    """The image, but booting at once with more `options`, after the GRUB commands `before`."""
    root = folder / "root"
    (root / "boot" / "grub").mkdir(parents=True)
    (root / "boot" / "tenure.elf").write_bytes((build / "images" / "kernel.elf").read_bytes())
    (root / "boot" / "initramfs.cpio").write_bytes(
        (build / "images" / "initramfs.cpio").read_bytes())
    menu = (Path(__file__).resolve().parents[2] / "boot" / "grub.cfg").read_text()
    (root / "boot" / "grub" / "grub.cfg").write_text(f"{menu}\ntenure {options}\n{before}\nboot\n")
    mkrescue = host.output_of("tools/require", "--find", "grub-mkrescue").strip()
    host.output_of(mkrescue, "--fonts=", "--locales=", "--themes=", "-o", folder / "pc.iso", root)
    return folder / "pc.iso"


class Pc:
    def __init__(self, serial, monitor, folder):
        self.serial, self.monitor, self.folder = serial, monitor, folder
        self.monitor.readline()
        self.ask("qmp_capabilities")

    def ask(self, command, **arguments):
        self.monitor.write(json.dumps({"execute": command, "arguments": arguments}))
        self.monitor.flush()
        while "event" in (answer := json.loads(self.monitor.readline())):
            pass
        assert "error" not in answer, answer

    def await_stop(self):
        """Why the machine stopped: "guest-shutdown" or "guest-reset"."""
        while (message := json.loads(self.monitor.readline())).get("event") != "SHUTDOWN":
            pass
        return message["data"]["reason"]

    def expect(self, pattern):
        """Wait for `pattern` on the serial port, and return what came before it."""
        if self.serial.expect([pattern, "Kernel panic", pexpect.EOF, pexpect.TIMEOUT]):
            self.serial.expect([pexpect.EOF, pexpect.TIMEOUT], timeout=1)
            raise AssertionError(f"no {pattern!r} on the serial port")
        return self.serial.before.replace("\r", "")

    def choose(self, entry):
        self.expect("automatically in")
        self.serial.send(str(entry))

    def shell(self):
        self.choose(1)
        self.expect(PROMPT)

    def sh(self, command):
        self.serial.sendline(f"echo =$((1+1))=; {command}; echo status=$?")
        self.expect("=2=\r\n")
        output = self.expect(r"status=(\d+)\r\n")
        assert self.serial.match[1] == "0", output
        return output

    def press(self, *names):
        keys = [{"type": "qcode", "data": name} for name in names]
        self.ask("send-key", keys=keys, **{"hold-time": 30})
        time.sleep(0.06)

    def type(self, text):
        for character in text:
            key = UNSHIFTED.get(character, character.lower())
            self.press(*["shift"] * (key != character), KEY_NAMES.get(key, key))

    def see(self, pattern, pressing=None):
        """Wait until the screen shows `pattern`, `pressing` a key meanwhile; return the screen."""
        deadline = time.monotonic() + TIMEOUT
        while True:
            self.ask("screendump", filename=str(self.folder / "screen.ppm"))
            screen = Screen((self.folder / "screen.ppm").read_bytes())
            if re.search(pattern, screen.text, re.MULTILINE):
                return screen
            assert time.monotonic() < deadline, f"no {pattern!r} on the screen:\n{screen.text}"
            if pressing:
                self.press(pressing)
            time.sleep(0.5)


class Transcript:
    """What the serial port says, for pytest to show after a failure."""

    def write(self, text):
        print(re.sub(r"\x1b\[[0-9;=?]*[A-Za-z]?|\r| {40,}", "", text), end="")

    def flush(self):
        pass


@contextlib.contextmanager
def power_on(image, folder, board="q35", cpu="max", cpus=2, mem="256M", uefi=False, stick=False,
             serial=True, display="VGA", memory="ram,reserve=off", more=""):
    drive = f"file={image},format=raw,if=none,id=image,readonly=on"
    options = f"""
        -machine {board},memory-backend=ram -accel tcg -cpu {cpu} -smp {cpus} -m {mem}
        -object memory-backend-{memory},id=ram,size={mem} -nodefaults -display none -no-reboot
        {f"-device {display}" if display else ""} {"-serial chardev:port" if serial else ""}
        {f"-bios {host.uefi_firmware()}" if uefi else ""}
        {"-device qemu-xhci,id=sticks -device usb-storage,bus=sticks.0" if stick
         else "-device ide-cd"},drive=image,bootindex=0 {more}
    """
    (monitor, qemu_monitor), (port, qemu_port) = socket.socketpair(), socket.socketpair()
    command = [
        host.qemu(), "-drive", drive, *shlex.split(options), "-mon", "qmp,mode=control",
        "-chardev", f"socket,id=qmp,fd={qemu_monitor.fileno()}",
        "-chardev", f"socket,id=port,fd={qemu_port.fileno()}",
    ]
    with qemu_monitor, qemu_port:
        qemu = subprocess.Popen(command, pass_fds=[qemu_monitor.fileno(), qemu_port.fileno()])
    with monitor, port, qemu:
        try:
            monitor.settimeout(TIMEOUT)
            line = fdspawn(port, timeout=TIMEOUT, encoding="utf-8", codec_errors="replace")
            line.logfile_read = Transcript()
            yield Pc(line, monitor.makefile("rw"), folder)
        finally:
            qemu.kill()
