"""Runs clang-tidy in parallel, skipping the files that it has already found clean. Called by scripts/lint.

A clean result is an empty file in the user's cache folder, named by a hash of the source, the project's
headers that it includes, its flags, the settings and clang-tidy's version. The checkout's own path is left
out, so all checkouts share the results.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CLEAN_RESULTS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graftd-tidy"
CLANG_TIDY = "clang-tidy-19"
INCLUDE = re.compile(rb'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)

# The build's flags are GCC's, and GCC checks deprecation and shadowing. Clang finds the first inside GCC's
# own library, and the second in names that a neighbour in the same unit has brought in.
EXTRA_FLAGS = (
    "-Wno-unknown-warning-option",
    "-Wno-ignored-optimization-argument",
    "-Wno-deprecated-declarations",
    "-Wno-shadow",
)
# For sources that the build folder does not compile, such as the fuzzers.
DEFAULT_FLAGS = ("-std=c++23", f"-I{ROOT}")


@functools.cache
def tool_version() -> bytes:
    return subprocess.run([CLANG_TIDY, "--version"], check=True, capture_output=True).stdout.splitlines()[0]


@dataclass(frozen=True)
class Source:
    path: Path
    flags: tuple[str, ...]

    def project_files(self) -> set[Path]:
        """The source and every header of the project that it may reach, whatever #if says."""
        folders = [Path(flag.removeprefix("-I")) for flag in self.flags if flag.startswith(f"-I{ROOT}")]
        found = {self.path}
        unread = [self.path]
        while unread:
            file = unread.pop()
            for name in INCLUDE.findall(file.read_bytes()):
                candidates = (folder / name.decode() for folder in [file.parent, *folders])
                header = next((path.resolve() for path in candidates if path.is_file()), None)
                if header and header not in found:
                    found.add(header)
                    unread.append(header)
        return found

    def clean_mark(self) -> Path:
        settings = {folder / ".clang-tidy" for folder in self.path.parents if folder.is_relative_to(ROOT)}
        inputs = self.project_files() | {path for path in settings if path.exists()}
        digest = hashlib.sha256(tool_version())
        for word in map(str, [self.path, *self.flags, *EXTRA_FLAGS, *sorted(inputs)]):
            digest.update(word.replace(str(ROOT), "").encode() + b"\0")
        for path in sorted(inputs):
            digest.update(hashlib.sha256(path.read_bytes().replace(bytes(ROOT), b"")).digest())
        return CLEAN_RESULTS / digest.hexdigest()

    def check(self) -> bool:
        mark = self.clean_mark()
        command = [CLANG_TIDY, "--quiet", str(self.path), "--", *self.flags, *EXTRA_FLAGS]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if result.returncode != 0:
            print(result.stdout + result.stderr, end="", flush=True)
            return False
        if mark == self.clean_mark():  # else it was edited meanwhile
            mark.touch()
        return True


def read_compiled_sources(build: Path) -> dict[Path, Source]:
    sources = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        path = Path(entry["file"]).resolve()
        sources[path] = Source(path, tuple(words[1 : words.index("-o")]))
    return sources


def choose_sources(files: list[Path], compiled: dict[Path, Source]) -> list[Source]:
    """For each file, one unit of the build that reaches it, or else the file alone."""
    reach = {source: source.project_files() for source in compiled.values()}
    chosen: list[Source] = []
    reached: set[Path] = set()
    for file in sorted(files, key=lambda file: file.suffix != ".cpp"):
        if file not in reached:
            source = next((unit for unit in reach if file in reach[unit]), Source(file, DEFAULT_FLAGS))
            chosen.append(source)
            reached |= source.project_files()
    return chosen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder that holds compile_commands.json")
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()

    CLEAN_RESULTS.mkdir(parents=True, exist_ok=True)
    files = [file.resolve() for file in arguments.files]
    sources = choose_sources(files, read_compiled_sources(arguments.build))
    unchecked = [source for source in sources if not source.clean_mark().exists()]
    print(f"clang-tidy: {len(unchecked)} to check, {len(sources) - len(unchecked)} known clean", flush=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(Source.check, unchecked))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
