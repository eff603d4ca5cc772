"""Write compile_commands.json from lines of `COMPILER FLAGS... -- SOURCES...`."""

import json
import os
import shlex
import sys


def main() -> None:
    entries = []
    for line in sys.argv[1:]:
        command, _, sources = line.rpartition(" -- ")
        entries += [
            {"directory": os.getcwd(), "file": source,
             "arguments": [*shlex.split(command), "-c", source]}
            for source in sources.split()
        ]
    json.dump(entries, sys.stdout, indent=1)


if __name__ == "__main__":
    main()
