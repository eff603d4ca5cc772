"""Commands get their input, and give back their output and status, byte for byte."""

import random

import pytest

from tenure.guest import Decoder, Result


def test_output_errors_and_status_stay_apart(guest):
    assert guest.run("echo out; echo err >&2; exit 7") == Result(7, b"out\n", b"err\n")


def test_a_signal_gives_the_status_that_a_shell_would(guest):
    assert guest.run("kill -SEGV $$").status == 128 + 11


def test_every_byte_passes_both_ways(guest):
    data = bytes(range(256)) + random.Random(1).randbytes(100_000)
    assert guest.run("cat", stdin=data) == Result(0, data, b"")


def test_unread_input_does_not_reach_the_next_command(guest):
    assert guest.run("sleep 0.3", stdin=bytes(100_000)).status == 0
    assert guest.run("wc -c", stdin=b"abc").stdout == b"3\n"


def test_a_long_command_arrives_whole(guest):
    assert guest.sh(f"echo {'x' * 20000} | wc -c") == "20001\n"


def test_a_daemon_does_not_hold_up_its_command(guest):
    guest.sh(f"kill {guest.sh('sleep 1000 & echo $!', timeout=60)}")


def test_console_messages_stay_out_of_the_output(guest):
    assert guest.sh("echo one; echo aside >/dev/console; echo two") == "one\ntwo\n"
    assert "aside" in guest.log


def test_init_attaches_swap_and_the_disk(guest):
    assert "/dev/vda" in guest.sh("cat /proc/swaps")
    assert "/dev/vdb /mnt ext2" in guest.sh("cat /proc/mounts")


@pytest.mark.parametrize("piece", [1, 2, 3, 100])
def test_decoding_survives_any_split_and_a_message_inside_an_escape(piece):
    console = b"\x81\xefpa\xe1\x82nic\x82\x81\x81\x81\xe5\xe2"
    decoder, channels = Decoder(), {b"k": b"", b"o": b"", b"e": b""}
    for at in range(0, len(console), piece):
        for channel, data in decoder.feed(console[at:at + piece]):
            channels[channel] += data
    assert channels == {b"k": b"panic", b"o": b"a\x82\x01", b"e": b"b"}
