"""`make test-labs`: each lab's skeleton builds and scores under 20, and the kernel scores 100."""

import os

import pytest

from labs import cut, manifest, submissions


@pytest.mark.parametrize("lab", manifest.all_labs(), ids=lambda lab: lab.path.parent.name)
def test_lab(lab):
    since = os.environ.get("LABS_SINCE")
    if since and not cut.is_touched(lab, since):
        pytest.skip(f"unchanged since {since}")
    with submissions.bench_for(lab) as bench:
        skeleton = bench.grade({}, [])
        print(skeleton.report)
        assert "does not build" not in skeleton.report
        assert skeleton.score < 20
        assert lab.fault or f"lab {lab.number}: write " in skeleton.report
        solved = bench.grade(submissions.solution(lab), [])
        print(solved.report)
        assert solved.score == 100
