"""The trace ring, pagelife, and the page that `make trace` writes, in a real browser."""

import re
import struct
import subprocess
import sys
from collections import Counter, namedtuple
from pathlib import Path

import pytest
from browser import chromium

from tenure import programs
from viewer import page

pytestmark = pytest.mark.tenure_only

MACHINE = "--debug --nodes 2"
TRACING = "/proc/tenure/tracing"
Event = namedtuple("Event", "seconds name frame pages list detail cpu pid comm cause")


@pytest.fixture(scope="module")
def lives(tmp_path_factory):
    source = Path(__file__).parent / "debug" / "lives.c"
    return programs.compile_c(source, tmp_path_factory.mktemp("lives"))


def status(guest):
    return dict(line.split(" ", 1) for line in guest.sh(f"cat {TRACING}").splitlines())


def record(guest, command, size=""):
    guest.sh(f"echo on {size} >{TRACING}; {command}; echo off >{TRACING}")
    header, *lines = guest.sh("cat /proc/tenure/trace").splitlines()
    assert header.startswith("# version 1:")
    return [line.split(" ", 9) for line in lines]


def test_nothing_is_kept_while_tracing_is_off(guest):
    guest.sh(f"echo discard >{TRACING}; ls /")
    assert [status(guest)[key] for key in ("state", "capacity", "recorded")] == ["off", "0", "0"]


def test_every_event_comes_in_order_with_a_cause(boot, lives):
    with boot(MACHINE, add=[lives]) as guest:
        events = [Event(*fields) for fields in record(guest, "lives || exit")]
        assert int(status(guest)["recorded"]) == len(events)
    assert [float(e.seconds) for e in events] == sorted(float(e.seconds) for e in events)
    assert {e.name for e in events} >= {
        "fault", "cow", "cache", "activate", "deactivate", "lazyfree", "mlock", "munlock", "cull",
        "rescue", "swap_out", "swap_in", "evict", "split_pmd", "split", "collapse", "migrate",
        "free",
    }
    cull, = (e for e in events if e.name == "cull")
    assert (cull.list, cull.comm, cull.cause) == ("unevictable", "lives", "mlocked")
    assert {e.pages for e in events if e.name in ("split", "split_pmd", "collapse")} == {"512"}


def test_lost_events_are_counted_exactly(guest):
    gap, *kept = record(guest, "ls / >/dev/null; /bin/true", size=16)
    counts = status(guest)
    assert len(kept) == 16 and gap[1] == "lost"
    assert int(gap[2]) == int(counts["lost"]) == int(counts["recorded"]) - 16 > 0


def test_both_forms_have_the_same_events(guest):
    lines = record(guest, "/bin/true")
    raw = guest.run("cat /proc/tenure/trace_raw").stdout
    assert [(hex(pfn), hex(detail), str(pid))
            for detail, pfn, pid in struct.iter_unpack("<8xQI4xi20x", raw)] == \
        [(e.frame, e.detail, e.pid) for e in map(Event._make, lines)] != []


@pytest.mark.parametrize("text", ["", "yes", "on 0", "on -1", "on 999999999", "on 20 1", "off 20"])
def test_a_bad_setting_loses_nothing(guest, text):
    guest.sh(f"echo on 64 >{TRACING}; /bin/true; echo off >{TRACING}")
    assert b"Invalid argument" in guest.run(f"echo '{text}' >{TRACING}").stderr
    assert status(guest)["capacity"] == "64"


def test_pagelife_tells_a_whole_life(guest):
    story = guest.sh("pagelife")
    assert re.search(
        r"(?s)is mapped at.*is a new copy.*is culled: mlocked.*-> unevictable.*is rescued"
        r".*written to slot (\w+): MADV_PAGEOUT.*read from slot \1.*may be dropped.*is freed",
        story)
    assert "no event" not in story and "failed" not in story
    assert status(guest)["state"] == "off"


def test_pagelife_follows_another_process_to_its_end(guest):
    """The victim has a CPU to itself, so that its page still waits in that CPU's batch."""
    story = guest.sh("""
        taskset -p 1 $$ >/dev/null
        echo on >/proc/tenure/tracing; mkfifo gate; taskset 2 cat gate & victim=$!
        exec 3>gate
        stack=$(cut -d' ' -f28 /proc/$victim/stat)
        pagelife $victim $(printf %x $stack) 3>&- | { while read -r line; do
            echo "$line"; case $line in Now*) kill $victim ;; esac; done; }
        echo off >/proc/tenure/tracing; rm gate""")
    frame = re.search(r"is in frame (\w+)", story)[1]
    assert re.search(rf"(?s)frame {frame} is (mapped|a new copy).*Now.*{frame} is freed", story)
    assert f"frame {frame} is freed" in guest.sh(f"pagelife {frame}")


@pytest.mark.parametrize("words", ["x", "1 xyz", "-3", "99999 1000", "1 2 3", "0xa0"])
def test_pagelife_refuses_nonsense(guest, words):
    result = guest.run(f"pagelife {words}")
    assert result.status in (1, 2) and b"pagelife" in result.stderr


def make_trace(output, command, *options):
    return subprocess.run(
        [sys.executable, "-m", "viewer", "-c", command, "--output", output, *options],
        stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def show(browser, path):
    browser.open(path)
    browser.evaluate("ready.then(made => { window.viewer = made; })")
    assert not browser.seen("Runtime.exceptionThrown")


HOSTILE = "</script><img src=x onerror=window.injected=1>{{script}}"


@pytest.fixture(scope="module")
def traced(tmp_path_factory, lives):
    path = tmp_path_factory.mktemp("trace") / "a trace.html"
    command = (f"printf '<img src=x>' >/proc/$$/comm; (: '{HOSTILE}'); lives; "
               "dd if=/dev/zero of=big bs=1M count=25; cat big big >/mnt/copy; sync; exit 3")
    done = make_trace(path, command, "--mem=64M", "--nodes=2", f"--add={lives}")
    assert done.returncode == 3, done.stderr
    return path


def test_the_page_stands_alone_and_keeps_text_as_text(browser, traced):
    show(browser, traced)
    assert HOSTILE in browser.text("h1") and "status 3" in browser.text("#summary")
    browser.evaluate("""{ const r = viewer.recording; let i = 0;
        while (r.comm(i) !== '<img src=x>') i++;
        viewer.goToEvent(i); viewer.choose(r.frame(i)); }""")
    assert "<img src=x>" in browser.text("#history")
    assert browser.evaluate("document.images.length") == 0
    assert [sent["request"]["url"] for sent in browser.seen("Network.requestWillBeSent")
            if not sent["request"]["url"].startswith(("data:", "blob:"))] == [traced.as_uri()]


def test_the_events_lead_to_the_lists_that_the_kernel_ends_with(browser, traced):
    show(browser, traced)
    assert "none lost" in browser.text("#summary")
    pairs = browser.evaluate("""{ const r = viewer.recording, truth = r.maps.get(r.length);
        r.maps.delete(r.length);
        const replay = new Replay(r); replay.seek(r.length);
        Array.from(truth, (state, frame) => [state & 7, replay.frames[frame] & 7]); }""")
    listed = [tuple(pair) for pair in pairs if min(pair) < 5]
    wrong = Counter(pair for pair in listed if pair[0] != pair[1])
    # The last map is read after tracing has stopped, by a program that has a buffer to write.
    assert len(listed) > 5000 and sum(wrong.values()) <= 128, wrong


def test_the_slider_and_a_click_on_a_page(browser, traced):
    show(browser, traced)
    assert browser.evaluate("viewer.chart.samples.some(sample => sample.kswapd)")
    browser.click("#slider", across=0.01)
    early = browser.text("#clock"), browser.text("#legend"), browser.screenshot()
    browser.click("#slider", across=0.99)
    late = browser.text("#clock"), browser.text("#legend"), browser.screenshot()
    assert all(a != b for a, b in zip(early, late))

    across, down, frame = browser.evaluate("""{ const r = viewer.recording; let i = 0;
        while (r.kind(i) !== r.kinds.cull || r.comm(i) !== 'lives') i++;
        const {left, top} = viewer.map.placeOf(r.frame(i));
        viewer.goToEvent(i);
        [parseFloat(left) / 100, parseFloat(top) / 100, r.frame(i)]; }""")
    browser.click("#map", across, down)
    assert f"Frame {frame:#x}: unevictable" in browser.text("#about")
    assert re.search(r"(?s)migrate.*cull\s+lives.*rescue.*swap_out", browser.text("#history"))
    browser.evaluate("""[...document.querySelectorAll('#history button')]
        .find(link => link.parentNode.innerText.includes('MADV_PAGEOUT')).click()""")
    assert "swap_in" in browser.text("tr.latest")


def chunk(kind, body):
    return page.CHUNK.pack(ord(kind), len(body)) + body + bytes(-len(body) % 8)


def test_with_a_million_events_a_seek_replays_few(browser, tmp_path):
    names = b"version 1\nwatermarks 1 2 3\nevent 0 lost\nevent 1 fault\ncause 0 test\nnow %d\n"
    entry = struct.Struct("<QQIIiBBBB16x")
    events = b"".join(entry.pack(1000 * i, 0, i % 50000, 9, 1, 1, 0, 0, i // 200000)
                      for i in range(1_000_000))
    chunks = b"".join(map(chunk, "SBME", [names % 0, b"", b"\5" * 65536, events]))
    (tmp_path / "big.html").write_bytes(page.render(page.Recording(chunks, 10 ** 6, 0), "big", ""))
    show(browser, tmp_path / "big.html")
    browser.evaluate("""window.steps = 0; const step = Replay.prototype.step;
        Replay.prototype.step = function () { steps++; step.call(this); }; viewer.choose(7)""")
    for fraction, legend in (0.95, "unevictable 195.3"), (0.3, "active anon 195.3"):
        assert browser.evaluate(f"steps = 0; viewer.goToFraction({fraction}); steps") < 10000
        assert legend in browser.text("#legend")
    assert "Events: 20;" in browser.text("#about")


def test_a_panic_leaves_a_page_too(browser, tmp_path):
    done = make_trace(tmp_path / "t.html", "ls; sleep 2; echo panic >/proc/tenure/crash")
    assert done.returncode == 125 and "Kernel panic" in done.stderr
    show(browser, tmp_path / "t.html")
    assert re.match(r"[1-9].*the kernel panicked", browser.text("#summary"))


@pytest.mark.parametrize("output, command, options, reason", [
    ("t.html", "", [], "say what to record"),
    ("no/t.html", "ls", [], "cannot write"),
    ("t.html", "ls", ["--mem=64G"], "at most 16G"),
])
def test_make_trace_refuses_before_it_boots(tmp_path, output, command, options, reason):
    done = make_trace(tmp_path / output, command, *options)
    assert done.returncode == 125 and reason in done.stderr
