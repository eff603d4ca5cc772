"""What labs.mk runs. Make's variables arrive in the environment, so that any path will do."""

import os
import sys
from pathlib import Path

from tenure.errors import TenureError

from . import cut, grade, manifest, submissions


def path_in(variable: str, default: str = "") -> Path:
    if not (text := os.environ.get(f"LABS_{variable}") or default):
        raise TenureError(f"{variable}=... is missing; `make help` shows the targets.")
    return Path(text).expanduser()


def folder_in(variable: str) -> Path:
    if not (path := path_in(variable)).is_dir():
        raise TenureError(f"{path} is not a folder.")
    return path


def patience() -> float:
    text = os.environ.get("LABS_PATIENCE") or "1"
    if not text.isdecimal() or not 1 <= int(text) <= 100:
        raise TenureError("PATIENCE is a whole number from 1 to 100.")
    return int(text)


def require_kernel() -> None:
    if failure := grade.build():
        raise TenureError(failure)


def run(action: str) -> int:
    nothing_named = not (os.environ.get("LABS_LAB") or os.environ.get("LABS_OUT"))
    if action == "cut" and nothing_named and manifest.all_labs():
        print(manifest.listing())
        return 0
    lab = manifest.find(os.environ.get("LABS_LAB", ""))
    results = path_in("RESULTS", "results.json")
    if action == "cut":
        cut.hand_out(lab, path_in("OUT"))
        print(f"Wrote lab {lab.number} to {path_in('OUT')}; its handout is LAB.md.")
    elif action == "grade-all":
        folder = folder_in("SUBMISSIONS")
        require_kernel()
        submissions.grade_all(lab, folder, path_in("CSV", "grades.csv"))
    elif os.environ.get("LABS_SUBMISSION"):
        folder = folder_in("SUBMISSION")
        require_kernel()
        with submissions.bench_for(lab) as bench:
            marks = bench.grade_folder(folder)
        results.write_text(marks.results)
        print(*marks.notes, marks.report, sep="\n", end="")
    else:
        return grade.grade(lab, results, patience()) < 100
    return 0


def main() -> int:
    try:
        return int(run(sys.argv[1]))
    except TenureError as error:
        print(f"labs: {error}", file=sys.stderr)
    except OSError as error:
        print(f"labs: {error.filename}: {str(error.strerror).lower()}.", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


sys.exit(main())
