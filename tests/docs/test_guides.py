"""Each guide is followed in an empty folder, block by block, as a reader would.

A block of TOML starts with ``# FILE`` or ``# Add to FILE``. A block of text shows lines that the
commands before it print, with … for any words.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, require

GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))


def write(block):
    adds, file = re.match(r"# (Add to )?(\S+)\n", block).groups()
    Path(file).parent.mkdir(exist_ok=True)
    with open(file, "a" if adds else "w", encoding="utf-8") as stream:
        stream.write(f"\n{block}")


def run(line, mortality):
    program, *arguments = shlex.split(line, comments=True)
    if program == "mortality":
        outcome = mortality(*arguments)
        assert outcome.status == 0, (line, outcome.out, outcome.err)
        return outcome.out + outcome.err
    found = sys.executable if program == "python" else require(shutil.which(program), program)
    subprocess.run(shlex.quote(found) + line.removeprefix(program), shell=True, check=True)
    return ""


def is_printed(line, printed):
    pattern = ".*".join(re.escape(part.strip()) for part in " ".join(line.split()).split("…"))
    return re.search(pattern, re.sub(r"[ \t]+", " ", printed))


@pytest.mark.slow
@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_works_and_prints_what_it_shows(guide, tmp_path, monkeypatch, mortality):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", guide.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert {language for language, _ in blocks} - {"toml"} == {"sh", "text"}
    printed = ""
    for language, block in blocks:
        if language == "toml":
            write(block)
        elif language == "sh":
            printed = "".join(run(line, mortality) for line in block.splitlines())
        else:
            missing = [line for line in block.splitlines() if not is_printed(line, printed)]
            assert not missing, printed
