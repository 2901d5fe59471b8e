"""From a save of ``dav2008t`` to the preview's new page, against ``python -c "import dagster"``.

``python -m benchmarks.preview``. The preview runs in a process of its own, and is asked as a
browser would ask it. Every save sets a value that it has not seen, and each time is the median of
its rounds. The processor time is there for a busy machine, and needs Linux.
"""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from urllib.request import ProxyHandler, build_opener

from mortality_assets.study.examples import find_study

ROUNDS, LIMIT = 3, 1.5
#: The line to change, and its new values.
EDITS = {
    "a margin": ("error = 0.25", lambda n: f"error = 0.2{6 + n % 4}{n}"),
    "the graduation": ("smoothing = 0.5", lambda n: f"smoothing = {n + 1}.5"),
}
_COMMAND = [sys.executable, "-m", "mortality_assets"]


def _get(address: str) -> str:
    with build_opener(ProxyHandler({})).open(address) as answer:
        return str(answer.read().decode())


def _processor_time(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _timed(action: Callable[[], object], used: Callable[[], float]) -> tuple[float, float]:
    start, before = time.perf_counter(), used()
    action()
    return time.perf_counter() - start, used() - before


def import_dagster() -> tuple[float, float]:
    return _timed(
        lambda: subprocess.run([sys.executable, "-c", "import dagster"], check=True),
        lambda: sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]),
    )


def save(file: Path, text: str, address: str, process: int) -> list[tuple[float, float]]:
    """Until the new page is there, and until all its charts have followed."""
    shown = _get(address)
    state = shown.partition("reload.js?state=")[2].partition('"')[0]

    def follow() -> None:
        file.write_text(text, encoding="utf-8")
        _get(f"{address}wait?state={state}")
        page = _get(address)
        assert page != shown and "The cause" in page and "refused" not in page

    def draw() -> None:
        for name in re.findall(r'src="(\w+\.svg)"', _get(address)):
            assert _get(address + name).startswith("<svg")

    page, charts = (_timed(step, lambda: _processor_time(process)) for step in (follow, draw))
    return [page, (page[0] + charts[0], page[1] + charts[1])]


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(find_study("dav2008t"), Path(scratch, "dav2008t")))
        file, where = folder / "study.toml", [str(folder), "--home", f"{scratch}/home"]
        text = file.read_text(encoding="utf-8")
        subprocess.run([*_COMMAND, "run", *where], check=True, capture_output=True)
        start = [*_COMMAND, "preview", *where, "--no-browser"]
        with subprocess.Popen(start, stderr=subprocess.PIPE, text=True) as preview:
            try:
                assert preview.stderr is not None
                (address,) = re.findall(r"http://\S+", preview.stderr.readline())
                times: dict[str, list[tuple[float, float]]] = {}
                for n in range(ROUNDS):
                    times.setdefault("import dagster", []).append(import_dagster())
                    for name, (old, new) in EDITS.items():
                        edited = text.replace(old, new(n), 1)
                        page, whole = save(file, edited, address, preview.pid)
                        times.setdefault(name, []).append(page)
                        times.setdefault(f"{name}, with all charts", []).append(whole)
            finally:
                preview.terminate()
    medians = {name: [*map(median, zip(*own, strict=True))] for name, own in times.items()}
    base = medians["import dagster"]
    for name, (wall, used) in medians.items():
        print(
            f"{name:32}{wall:6.2f} s {wall / base[0]:5.2f} times; "
            f"processor {used:5.2f} s {used / base[1]:5.2f} times"
        )
    print(f"The limit for the page is {LIMIT} times.")
    return int(max(medians[name][0] for name in EDITS) > LIMIT * base[0])


if __name__ == "__main__":
    raise SystemExit(main())
