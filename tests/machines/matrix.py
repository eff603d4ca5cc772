"""The PC's image on many machines. `make test-machines` runs this; docs/machines.md lists it."""

import os
import random
import re
import time

import pexpect
import pytest

from pc import PROMPT, TIMEOUT, image_with, power_on
from tenure import host

TOUR = "tour mlock"
USB_KEYBOARD = "-device qemu-xhci,id=usb -device usb-kbd,bus=usb.0"
BEHIND_HUBS = ("-device nec-usb-xhci,id=usb -device usb-hub,bus=usb.0,port=2 "
               "-device usb-hub,bus=usb.0,port=2.7 -device usb-kbd,bus=usb.0,port=2.7.3")

MACHINES = {
    "q35_bios_cd": dict(),
    "quick_q35_uefi_stick": dict(uefi=True, stick=True),
    "quick_pc_bios_stick_qemu64": dict(board="pc", stick=True, cpu="qemu64", cpus=1, mem="128M"),
    "pc_uefi_cd_core2duo": dict(board="pc", uefi=True, cpu="core2duo"),
    "64m_nehalem": dict(cpu="Nehalem", cpus=1, mem="64M"),
    "amd_opteron": dict(board="pc", cpu="Opteron_G1", cpus=4),
    "amd_epyc_4g": dict(cpu="EPYC", mem="4G", uefi=True),
    "skylake_sparse_apic_ids": dict(cpu="Skylake-Client", cpus="6,sockets=3,cores=3,maxcpus=9"),
    "16_cpus": dict(cpus=16, mem="1G"),
    "128g": dict(mem="128G"),
    "no_pit_no_hpet_no_i8042": dict(board="q35,pit=off,hpet=off,i8042=off", uefi=True),
    "no_display": dict(display=None),
}


@pytest.fixture
def image(build):
    return build / "tenure.iso"


def tour_and_power_off(pc, cpus):
    pc.shell()
    assert pc.sh("nproc") == f"{cpus}\n"
    assert "/dev/ram0" in pc.sh("cat /proc/swaps") and "ram1 on /mnt" in pc.sh("mount")
    pc.sh(f"{TOUR} </dev/null")
    assert pc.sh("cat /proc/tenure/check") == "ok\n"
    pc.serial.sendline("poweroff")
    assert pc.await_stop() == "guest-shutdown"


@pytest.mark.parametrize("name", MACHINES)
def test_tour(image, tmp_path, name):
    with power_on(image, tmp_path, **MACHINES[name]) as pc:
        tour_and_power_off(pc, str(MACHINES[name].get("cpus", 2)).partition(",")[0])


def test_ram_that_starts_as_garbage(image, tmp_path):
    (tmp_path / "ram").write_bytes(random.Random(1).randbytes(1 << 20) * 256)
    with power_on(image, tmp_path, memory=f"file,mem-path={tmp_path / 'ram'}") as pc:
        tour_and_power_off(pc, 2)


def test_all_of_128_gib_can_be_used(build, tmp_path):
    with power_on(image_with(build, tmp_path, "mem=1T"), tmp_path, mem="128G") as pc:
        pc.expect(PROMPT)
        assert int(pc.sh("grep MemTotal /proc/meminfo").split()[1]) > 125 << 20
        pc.sh("probe mlock.munlock_rescues_to_the_inactive_list")


def test_cpus_beyond_64_are_left_idle(image, tmp_path):
    with power_on(image, tmp_path, cpus=66, mem="1G") as pc:
        pc.shell()
        assert pc.sh("nproc") == "64\n"
        assert "2 more CPUs are left idle" in pc.sh("dmesg")


def test_a_cpu_without_long_mode_gets_a_message(image, tmp_path):
    with power_on(image, tmp_path, cpu="qemu32") as pc:
        pc.expect("Tenure needs a 64-bit processor")


@pytest.mark.parametrize("source", ["pmtimer", "hpet", "pit"])
def test_every_clock_gives_the_same_rate(build, tmp_path, source):
    # With icount the cycle counter runs at exactly 1 GHz of the emulated timers' time.
    image = image_with(build, tmp_path, f"calibrate={source}")
    with power_on(image, tmp_path, more="-icount shift=2") as pc:
        pc.expect(rf"clock: (\d+) kHz, from {source}")
        assert int(pc.serial.match[1]) == pytest.approx(1_000_000, rel=0.002)


def test_the_machines_own_disks_are_left_alone(image, tmp_path):
    disks, options = [tmp_path / name for name in ("swap", "ext2", "sata")], ""
    for disk, bus in zip(disks, ["virtio", "virtio", "ide,index=3"]):
        disk.write_bytes(bytes(8 << 20))
        options += f" -drive file={disk},format=raw,if={bus}"
    host.output_of(host.tool("mkswap", "util-linux"), disks[0])
    host.output_of(host.tool("mke2fs", "e2fsprogs"), "-q", disks[1])
    before = [disk.read_bytes() for disk in disks]
    with power_on(image, tmp_path, more=options) as pc:
        tour_and_power_off(pc, 2)
    assert [disk.read_bytes() for disk in disks] == before


def test_menu_safe_mode_and_reboot(image, tmp_path):
    with power_on(image, tmp_path) as pc:
        pc.choose(4)
        pc.expect("smp: 1 CPUs online")
        pc.expect(PROMPT)
        pc.serial.sendline("reboot")
        assert pc.await_stop() == "guest-reset"


def test_menu_tour_needs_no_keyboard(image, tmp_path):
    with power_on(image, tmp_path, mem="2G") as pc:
        pc.choose(2)
        pc.serial.timeout = 5 * TIMEOUT
        pc.expect(r"what the tour says at (\d+) of (\d+) stops")
        assert pc.serial.match[1] == pc.serial.match[2]


def test_menu_self_test_fits_the_screen(image, tmp_path):
    with power_on(image, tmp_path, mem="2G") as pc:
        pc.choose(3)
        pc.serial.timeout = 5 * TIMEOUT
        pc.expect(r"(PASS|FAIL): \d+ passed")
        pc.expect(PROMPT)
        screen = pc.see(r"^(PASS|FAIL): ")
        assert "self-test" in screen.lines[0] and "PASS: " in screen.text


@pytest.mark.parametrize("machine", [
    pytest.param(dict(board="pc"), id="ps2_bios"),
    pytest.param(dict(board="q35,i8042=off", uefi=True, stick=True, more=USB_KEYBOARD),
                 id="quick_usb_uefi"),
    pytest.param(dict(board="q35,i8042=off", more=BEHIND_HUBS), id="usb_behind_hubs_bios"),
])
def test_screen_and_keyboard_alone(image, tmp_path, machine):
    with power_on(image, tmp_path, serial=False, **machine) as pc:
        pc.see(r"#$")
        # The shell starts before a USB keyboard is found, whose reset forgets the keys till then.
        pc.see(r"#\n.*#$", pressing="ret")
        printable = "".join(map(chr, range(ord("!"), ord("~") + 1)))
        pc.type(f"clear; cat\n{printable[:47]}\n{printable[47:]}\n")
        pc.see(f"^{re.escape(printable[:47])}\n(.*\n)*{re.escape(printable[47:])}$")
        pc.press("ctrl", "c")
        pc.see(r"#$")
        pc.type("echo ac")
        pc.press("left")
        pc.type("b\n")
        pc.see("^abc$")
        pc.type(f"{TOUR} </dev/null; printf '\\033[31;44mstatus %d\\033[m\\n' $?\n")
        screen = pc.see(r"^status \d+")
        assert screen.colors_of("status 0") == {(170, 0, 0), (0, 0, 170)}


def test_a_usb_keyboard_can_be_plugged_in_and_repeats(image, tmp_path):
    with power_on(image, tmp_path, board="q35,i8042=off", more="-device qemu-xhci") as pc:
        pc.shell()
        for count in 1, 2:
            pc.ask("device_add", driver="usb-kbd", id="keyboard")
            pc.sh(f"until [ $(dmesg | grep -c 'usb: keyboard') = {count} ]; do sleep 0.1; done")
            key = {"down": True, "key": {"type": "qcode", "data": "x"}}
            pc.ask("input-send-event", events=[{"type": "key", "data": key}])
            pc.expect("xxxxx")
            pc.ask("device_del", id="keyboard")
            time.sleep(1)  # in which it must stop repeating, or spoil the next command
            pc.serial.send("\x15")
            time.sleep(0.2)


@pytest.mark.parametrize("mode, rows, columns", [
    ("640x480x16", 30, 80), ("1024x768x24", 48, 128), ("1920x1080x32", 33, 120),
    ("3840x2160x32", 33, 120),
])
def test_a_panic_is_readable_at_any_resolution(build, tmp_path, mode, rows, columns):
    width, height, _ = mode.split("x")
    image = image_with(build, tmp_path, "quiet 'run=stty size; echo fault >/proc/tenure/crash'",
                       before=f"set gfxpayload={mode}")
    display = f"VGA,vgamem_mb=64,xres={width},yres={height}"
    with power_on(image, tmp_path, serial=False, display=display) as pc:
        screen = pc.see(r"Kernel panic: page fault(.|\n)*provoke_crash(.|\n)*syscall_entry")
        assert screen.width == int(width) and f"{rows} {columns}" in screen.lines


def test_a_failure_early_in_boot_is_on_the_screen(build, tmp_path):
    image = image_with(build, tmp_path, "quiet", before="cutmem 1M 1G")
    with power_on(image, tmp_path, serial=False) as pc:
        pc.see(r"Kernel panic: .*memory(.|\n)*kernel_main")


def test_memory_maps_with_holes(build, tmp_path):
    holes = "cutmem 300K 400K; cutmem 30001K 30002K; cutmem 63M 65M; cutmem 100M 131M"
    with power_on(image_with(build, tmp_path, "", before=holes), tmp_path) as pc:
        assert pc.expect(PROMPT).count("RAM: ") >= 5
        pc.sh(f"{TOUR} </dev/null")
        assert pc.sh("cat /proc/tenure/check") == "ok\n"


BOCHSRC = """
display_library: term
megs: 96
cpu: model={model}, count=2, ips=100000000, reset_on_triple_fault=0, ignore_bad_msrs=0
ata0-master: type=cdrom, path=pc.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=serial
usb_xhci: enabled=1, port3=keyboard
log: log
panic: action=fatal
clock: sync=none
sound: driver=dummy
"""


@pytest.mark.parametrize("model, apic", [("corei7_skylake_x", "x2APIC"), ("ryzen", "xAPIC")])
def test_bochs(build, tmp_path, model, apic):
    # Bochs can do without a window only in VGA's text mode.
    image_with(build, tmp_path, f"'run={TOUR} </dev/null && cat /proc/tenure/check; poweroff'",
               before="set gfxpayload=text")
    (tmp_path / "bochsrc").write_text(BOCHSRC.format(model=model))
    (tmp_path / "continue").write_text("continue\n")
    with pexpect.spawn(host.tool("bochs", "bochs"), "-q -f bochsrc -rc continue".split(),
                       cwd=tmp_path, env={**os.environ, "TERM": "dumb"}) as bochs:
        bochs.expect([pexpect.EOF, pexpect.TIMEOUT], timeout=5 * TIMEOUT)
    output = (tmp_path / "serial").read_text()
    print(output)
    assert f" {apic}: " in output and "smp: 2 CPUs" in output and "\nok\n" in output
    assert b"soft power off" in bochs.before and "usb: keyboard" in output
