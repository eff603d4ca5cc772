"""A short run of `make oracle`, and its shrinking."""

import pytest

from oracle.compare import Pair, shrink


def test_shrinking_leaves_only_the_steps_that_matter():
    needed = {3, 41, 42, 97}
    assert shrink(list(range(100)), lambda steps: needed <= set(steps)) == sorted(needed)


@pytest.mark.tenure_only
def test_random_calls_end_as_on_linux(boot, build):
    program = [build / "oracle"]
    with boot(linux=True, add=program) as linux, boot("--debug", add=program) as tenure:
        pair = Pair(linux, tenure)
        differing = pair.differing_seeds(range(1, 41))
        assert not differing, pair.explain(differing[0])
        assert tenure.sh("cat /proc/tenure/check") == "ok\n"
