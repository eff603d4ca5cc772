"""A real gdb, on a terminal, against a real QEMU. Each class of tests is one session, in order."""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pexpect
import pytest

from tenure import host

pytestmark = pytest.mark.tenure_only

ROOT = Path(__file__).resolve().parent.parent
SUBJECT = ROOT / "tests" / "debug" / "subject.c"
PROMPT = "(gdb) "
COMMANDS = "ptwalk folio rmap lru vmas tasks buddy locks follow unfollow kstep ustep program guest"


class Session:
    def __init__(self, *command):
        self.child = pexpect.spawn(
            command[0], list(command[1:]), cwd=ROOT, encoding="utf-8", timeout=900,
            env={**os.environ, "TERM": "dumb"}, dimensions=(50, 300), echo=False,
        )
        self.greeting = self.reply()
        self.child.timeout = 180

    def reply(self):
        self.child.expect_exact(PROMPT)
        text = self.child.before.replace("\r", "")
        assert not re.search("Traceback|Python Exception|too long|internal-error", text), text
        return text

    def __call__(self, command):
        self.child.sendline(command)
        return self.reply()

    def number(self, expression):
        return int(self(f'printf "%lu\\n", {expression}').split()[-1])

    def functions(self):
        return re.findall(r"^#\d+ +(?:0x\w+ in )?(.+?) \(", self("bt"), re.MULTILINE)

    def close(self):
        self.child.close(force=True)


def make_gdb(*variables):
    return contextlib.closing(Session("make", "-s", "gdb", *variables))


def line_of(comment):
    return next(n for n, line in enumerate(SUBJECT.read_text().splitlines(), 1) if comment in line)


class TestFromTheFirstFunction:
    @pytest.fixture(scope="class")
    def gdb(self):
        with make_gdb("CPUS=2", "APPEND=mlock=rmap") as session:
            yield session

    def test_it_stops_in_kernel_main_with_source(self, gdb):
        assert re.search(r"kernel_main \(.*\) at kernel/main.c:\d+", gdb.greeting)
        assert "clock_early_init" in gdb("list")

    def test_every_command_has_help(self, gdb):
        overview = gdb("help tenure")
        for name in COMMANDS.split():
            assert f"\n  {name} " in overview
            assert f"Usage: {name}" in gdb(f"help {name}")

    def test_commands_say_when_it_is_too_early(self, gdb):
        for command in "lru", "tasks", "folio 1":
            assert "still starting" in gdb(command)

    def test_run_continues(self, gdb):
        gdb("tbreak sys_execve")
        assert "sys_execve (" in gdb("run")
        assert gdb.functions()[:2] == ["sys_execve", "<syscall_entry>"]

    def test_the_guest_takes_input_and_ctrl_c_stops_it(self, gdb):
        gdb("guest echo $((6 * 7))-ready")
        gdb.child.sendline("continue")
        gdb.child.expect("42-ready")
        gdb.child.sendintr()
        assert "SIGINT" in gdb.reply()
        assert re.search(r"kswapd0 +idle +kswapd", gdb("tasks"))

    def test_a_linked_unevictable_list_can_be_listed(self, gdb):
        assert "0 pages, oldest first" in gdb("lru unevictable")

    def test_program_stops_at_main_and_its_breakpoints_spare_others(self, gdb):
        gdb("guest pagelife --help; /bin/ls /; pagelife")
        assert "main (argc=2" in gdb("program pagelife")
        gdb("break open_trace")
        assert "open_trace (" in gdb("continue")
        assert gdb.functions()[-1] == "main"
        assert "$in_program()" in gdb("info breakpoints")
        gdb("delete")

    def test_a_panic_stops_in_the_debugger(self, gdb):
        gdb("guest echo panic >/proc/tenure/crash")
        assert "about to panic" in gdb("continue")
        functions = gdb.functions()
        assert "provoke_crash" in functions and functions[-1].startswith("<user mode of sh")

    def test_quitting_ends_the_machine(self, gdb):
        port = re.search(r"127.0.0.1:(\d+)", gdb("info connections"))[1]
        gdb.child.sendline("quit")
        gdb.child.expect(pexpect.EOF)
        assert gdb.child.wait() == 0
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(port)))


class TestInAProgram:
    @pytest.fixture(scope="class")
    def gdb(self):
        with make_gdb("CMD=tests/debug/subject.c") as session:
            yield session

    def test_it_stops_at_main(self, gdb):
        assert re.search(r"main \(\) at .*subject.c", gdb.greeting)

    def test_a_page_that_is_not_there_yet(self, gdb):
        assert "first touch" in gdb("next")
        assert "It is not mapped." in gdb("ptwalk page")
        assert "has no frame" in gdb("folio page")
        assert re.search(r"rw-p +\d+ kB +\[stack\] +VM_GROWSDOWN", gdb("vmas"))

    def test_step_enters_a_page_fault_and_finish_leaves_it(self, gdb):
        gdb("step")
        assert gdb.functions() == ["page_fault_entry", "main"]
        gdb("step")
        assert gdb.functions() == ["handle_page_fault", "<page_fault_entry>", "main"]
        gdb("finish")
        assert f"subject.c:{line_of('first touch')}" in gdb("finish")
        assert "second touch" in gdb("next")

    def test_next_passes_over_a_page_fault(self, gdb):
        assert "mlock(page" in gdb("next")
        assert "writable" in gdb("ptwalk page + 4096")

    def test_ptwalk_agrees_with_qemu(self, gdb):
        walk = gdb("ptwalk page")
        assert re.findall(r"(\w+)\[", walk) == ["PGD", "PUD", "PMD", "PTE"]
        assert "PRESENT|WRITE|USER|ACCESSED|DIRTY|NO_EXEC" in walk
        frame = int(re.search(r"It is frame (\w+)", walk)[1], 16)
        assert f"gpa: {frame * 4096:#x}" in gdb(f"monitor gva2gpa {gdb.number('page'):#x}")

    def test_into_a_system_call_and_back(self, gdb):
        assert "sys_mlock (" in gdb("kstep")
        functions = gdb.functions()
        assert functions[:2] == ["sys_mlock", "<syscall_entry>"] and functions[-1] == "main"
        assert f"subject.c:{line_of('/* unlock */')}" in gdb("ustep")

    def test_folio_by_address_frame_and_pointer(self, gdb):
        shown = gdb("folio page")
        assert re.search(r"PG_mlocked.*\n +lru +on unevictable\n +mlock_count +1\n", shown)
        frame = re.search(r"frame (\w+)", shown)[1]
        assert gdb(f"folio {frame}") == gdb("folio $folio") == shown
        assert "lru = LRU_UNEVICTABLE" in gdb("print *$folio")
        assert re.search(r"unevictable +1 pages", gdb("lru"))

    def test_follow_stops_at_each_change(self, gdb):
        gdb("follow page")
        assert "-PG_mlocked" in gdb("continue")
        assert "was on unevictable, is on inactive_anon" in gdb("continue")
        held = gdb("locks")
        assert "mmap_lock of subject" in held and "RANK_LRU" in held
        story = ""
        while story.count("\n") < 200 and not re.search(r"was in swap slot \w+, is frame", story):
            story += gdb("continue")
        assert re.search(r"(?s)is on no list.*\+PG_swapcache.*is in swap.*is frame", story)
        gdb("unfollow")

    def test_rmap_finds_parent_and_child(self, gdb):
        gdb("tbreak milestone")
        assert "milestone ()" in gdb("continue")
        gdb("up")
        address = gdb.number("page")
        found = re.findall(rf"subject \(pid (\d+)\) at {address:#x}: PTE", gdb("rmap page"))
        assert len(set(found)) == 2
        assert "2 mappings" in gdb("rmap main")
        assert "read-only" in gdb(f"ptwalk page pid {found[1]}")

    def test_a_sleeping_task_has_a_backtrace(self, gdb):
        registers = gdb("info registers")
        child = re.search(r"(\d+) +subject +interruptible +pipe_read, in sys_read", gdb("tasks"))[1]
        assert re.search(r"(?s)schedule.*pipe_read.*<syscall_entry>", gdb(f"tasks {child}"))
        assert gdb("info registers") == registers

    def test_buddy_adds_up(self, gdb):
        shown = gdb("buddy")
        rows = re.findall(r"^ +(\d+) +(\d+) +\d+ ", shown, re.MULTILINE)
        assert f": {sum(int(blocks) << int(order) for order, blocks in rows)} of" in shown

    @pytest.mark.parametrize("command", [
        "ptwalk", "ptwalk nothing", "ptwalk 1 +", "ptwalk 0x900000000000", "ptwalk page pid 999",
        "ptwalk page pid 2", "folio 1.5", 'folio "x"', "folio frame -1", "folio frame 0xa0",
        "folio *(long *)8", "rmap frame 0x200", "rmap $nothing", "vmas x", "lru warm",
        "lru active_anon -1", "lru unevictable", "tasks 0", "buddy 1", "locks 1", "follow",
        "follow 0x100000000", "program", "program /", "ustep",
    ])
    def test_a_bad_argument_gets_a_sentence(self, gdb, command):
        assert re.fullmatch(r"[^\n]{12,}\.", gdb(command).replace(command + "\n", "").strip())

    def test_bt_reaches_main_from_each_instruction_of_the_entry_code(self, gdb):
        gdb("tbreak *syscall_entry")
        gdb("continue")
        reached = []
        while gdb.number("$pc") >> 63 and len(reached) < 100:
            reached.append(gdb.functions()[-1] == "main")
            gdb("nexti")
        # For two instructions, the program's stack pointer is known only through %gs.
        assert 30 < len(reached) < 100 and reached.count(False) == 2

    def test_the_program_is_none_the_worse(self, gdb):
        assert "the page holds 2" in gdb("continue")


def test_a_busybox_command_stops_at_its_main():
    with make_gdb("CMD=ls /") as gdb:
        assert "Stopped at main() of ls" in gdb.greeting
        assert gdb.number("$rdi") == 2


def test_a_debugger_of_ones_own_as_vs_code_starts_it(build):
    """Attach at reset, set an ordinary breakpoint before GRUB has loaded anything, and go."""
    configuration, = json.loads((ROOT / ".vscode" / "launch.json").read_text())["configurations"]
    with subprocess.Popen([sys.executable, ROOT / "tools/bin/tenure", "run", "--gdb", "true"],
                          stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as machine:
        try:
            port = re.search(r":(\d+)$", machine.stderr.readline().strip())[1]
            server = configuration["miDebuggerServerAddress"].replace("${input:port}", port)
            with contextlib.closing(Session("gdb", "-q", str(build / "tenure.elf"))) as gdb:
                for setup in configuration["setupCommands"]:
                    gdb(setup["text"].replace("${workspaceFolder}", str(ROOT)))
                gdb(f"target remote {server}")
                gdb("break do_page_fault")
                assert "do_page_fault (" in gdb("continue")
                assert "inactive_anon" in gdb("lru")
                gdb("delete")
                gdb("detach")
            assert machine.wait(120) == 0
        finally:
            machine.terminate()


def test_compile_commands_compile():
    host.output_of("make", "-s", "compile_commands.json", cwd=ROOT)
    entries = {e["file"]: e for e in json.loads((ROOT / "compile_commands.json").read_text())}
    assert {f"mm/{path.name}" for path in (ROOT / "mm").glob("*.c")} <= set(entries)
    for name in "mm/mlock.c", "user/init.c":
        host.output_of(*entries[name]["arguments"], "-fsyntax-only", cwd=entries[name]["directory"])
