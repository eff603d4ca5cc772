"""The in-kernel tests of tests/kernel, under both designs of mlock."""

import pytest


@pytest.mark.tenure_only
@pytest.mark.parametrize("design", ["count", "rmap"])
def test_rare_paths_of_mlock(boot, design):
    with boot(f"--debug --append mlock={design}") as guest:
        results = guest.sh("cat /proc/tenure/selftest").splitlines()
        assert len(results) == 4
        assert [line for line in results if not line.startswith("ok ")] == []
        assert guest.sh("cat /proc/tenure/check") == "ok\n"
