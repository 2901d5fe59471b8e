"""The verdict on a release."""

import os
import re
from dataclasses import dataclass
from typing import Any

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.publish.release.agreement import TOLERANCE
from mortality_assets.publish.release.manifest import Manifest, sha256
from mortality_assets.publish.release.opened import Fault, open_release
from mortality_assets.publish.release.replay import Replay, replay
from mortality_assets.publish.wording import moment


@dataclass(frozen=True)
class Verification:
    #: None if it cannot be read.
    manifest: Manifest | None
    #: The SHA-256 of the zip file, and the one that it was expected to have.
    sha256: str
    expected: str | None
    tolerance: float
    replay: Replay

    @property
    def faults(self) -> list[Fault]:
        return self.replay.faults

    @property
    def passed(self) -> bool:
        return not self.faults

    def to_json(self) -> dict[str, Any]:
        shown = {"format", "name", "study", "period", "sexes", "created", "packages", "input_files"}
        return {
            "passed": self.passed,
            "sha256": self.sha256,
            "release": self.manifest and self.manifest.model_dump(include=shown),
            "tolerance": self.tolerance,
            **vars(self.replay),
            "faults": [fault._asdict() for fault in self.faults],
        }

    def as_text(self) -> str:
        lines, manifest, run = [], self.manifest, self.replay
        if manifest is not None:
            version = manifest.packages.get("mortality-assets")
            lines += [
                f"Release: {manifest.name}",
                f"Study:   {manifest.study}, {manifest.period}, {', '.join(manifest.sexes)}",
                f"Made:    {moment(manifest.created)}, with mortality-assets {version}",
            ]
        lines += [f"SHA-256: {self.sha256}", *[""] * bool(self.faults)]
        lines += [f"FAILED: {fault}" for fault in self.faults]
        if manifest is not None and self.passed:
            same = "all" if run.identical == run.replayed else run.identical
            rest = "" if same == "all" else f", the others within tolerance {self.tolerance:g}"
            lines += [
                f"Hashes:  all {len(manifest.files)} files are as the manifest says",
                f"Replay:  {run.replayed} results derived again, {same} the same to the bit{rest}",
                "Verified, and it is the file that was approved."
                if self.expected
                else "Verified. To know that it is the approved file, compare its SHA-256.",
            ]
        if run.other_code:
            lines.append(
                f"Note: {run.other_code} results were made with other code or libraries than are "
                "installed here, so their wording was not compared. manifest.json has the versions."
            )
        # The manifest's text is anyone's, and must not pass for a line of the verdict.
        return "\n".join(line.replace("\n", " ") for line in lines)


def verify(
    file: str | os.PathLike[str], expected: str | None = None, tolerance: float = TOLERANCE
) -> Verification:
    """Check a release's hashes and derive it again. It needs no state and no input file.

    ``expected`` is the SHA-256 of the zip file that was approved.
    """
    if expected is not None and not re.fullmatch("[0-9a-fA-F]{64}", expected.strip()):
        raise InputError("--sha256: give all 64 digits of the hash that 'release' printed.")
    if not tolerance >= 0:
        raise InputError("--tolerance: give a relative difference of 0 or more, such as 1e-9.")
    release = open_release(file)
    outcome, found = replay(release, tolerance), sha256(release.archive.content)
    if expected is not None and expected.strip().lower() != found:
        fault = Fault(Location.of(file).name, "is not the approved file: its SHA-256 differs")
        outcome.faults.insert(0, fault)
    return Verification(release.manifest, found, expected, tolerance, outcome)
