"""A short run of `make oracle`, and its shrinking."""

import pytest

from oracle.compare import Pair, shrink

# The single ones each hold a rare way for VMAs to merge.
SEEDS = [range(1, 21), *(range(seed, seed + 1) for seed in (44, 319, 660, 850))]


def test_shrinking_leaves_only_the_steps_that_matter():
    needed = {3, 41, 42, 97}
    assert shrink(list(range(100)), lambda steps: needed <= set(steps)) == sorted(needed)


@pytest.mark.tenure_only
def test_random_calls_end_as_on_linux(boot, build):
    program = [build / "oracle"]
    with boot(linux=True, add=program) as linux, boot("--debug", add=program) as tenure:
        pair = Pair(linux, tenure)
        differing = [seed for seeds in SEEDS for seed in pair.differing_seeds(seeds)]
        assert not differing, pair.explain(differing[0])
        assert tenure.sh("cat /proc/tenure/check") == "ok\n"
