"""The verdict on a release."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location, is_url
from mortality_assets.plugins import find_plugin
from mortality_assets.publish.release import documents
from mortality_assets.publish.release.agreement import TOLERANCE
from mortality_assets.publish.release.manifest import Manifest, sha256
from mortality_assets.publish.release.opened import Discrepancy, Release, open_release
from mortality_assets.publish.release.replay import Replay, replay
from mortality_assets.publish.release.signatures import Signature, add_signature, signatures
from mortality_assets.publish.wording import moment

_MOST_REMARKS = 8
_OTHER_CODE_FAILS = (
    "The release says that it was made with other code or libraries. If its SHA-256 is the "
    "approved one, nothing was altered, and this version derives other figures: its upgrade notes "
    "list the results that were corrected. manifest.json has the versions to replay it with."
)


@dataclass(frozen=True)
class Verification:
    #: None if it cannot be read.
    manifest: Manifest | None
    #: The SHA-256 of the zip file, and the one that it was expected to have.
    sha256: str
    expected: str | None
    tolerance: float
    replay: Replay
    signatures: Sequence[Signature] = ()

    @property
    def faults(self) -> list[Discrepancy]:
        return self.replay.faults

    @property
    def passed(self) -> bool:
        return not self.faults

    def to_json(self) -> dict[str, Any]:
        hidden = {"results", "files", "plugins"}
        return {
            "passed": self.passed,
            "sha256": self.sha256,
            "release": self.manifest and self.manifest.model_dump(exclude=hidden),
            "plugins": [plugin._asdict() for plugin in self.manifest.plugins]
            if self.manifest
            else [],
            "tolerance": self.tolerance,
            **vars(self.replay),
            "faults": [fault._asdict() for fault in self.faults],
            "signatures": [signature._asdict() for signature in self.signatures],
            "unconfirmed": [remark._asdict() for remark in self.replay.unconfirmed],
        }

    def as_text(self) -> str:
        # The manifest's text is anyone's, and must not pass for a line of the verdict.
        return "\n".join(" ".join(line.splitlines()) for line in self._lines())

    def _lines(self) -> Iterator[str]:
        manifest, run = self.manifest, self.replay
        if manifest is not None:
            version = manifest.packages.get("mortality-assets")
            yield f"Release: {manifest.name}"
            yield f"Study:   {manifest.study}, {manifest.period}, {', '.join(manifest.sexes)}"
            yield f"Made:    {moment(manifest.created)}, with mortality-assets {version}"
            yield from (f"Plug-in: {plugin}" for plugin in manifest.plugins)
        yield f"SHA-256: {self.sha256}"
        yield from self._signed()
        if not self.passed:
            yield ""
            yield from (f"FAILED: {fault}" for fault in self.faults)
            if run.replayed and not run.same_code:
                yield _OTHER_CODE_FAILS
        elif manifest is not None:
            same = "all" if run.identical == run.replayed else run.identical
            rest = "" if same == "all" else f", the others within tolerance {self.tolerance:g}"
            yield f"Hashes:  all {len(manifest.files)} files are as the manifest says"
            yield f"Replay:  {run.replayed} results derived again, {same} the same to the bit{rest}"
            if run.not_replayed:
                yield (
                    f"Not derived again: {', '.join(run.not_replayed)}. They need the policies, "
                    "which no release holds. The manifest has their file's SHA-256."
                )
            yield from self._unconfirmed()
            whole = "The figures are verified" if run.unconfirmed else "Verified"
            signed = {own.role for own in self.signatures if own.signer}
            if self.expected or "approver" in signed:
                yield f"{whole}, and it is the file that was approved."
            elif signed:
                yield f"{whole}, and it is the file that its author signed. No approver has signed."
            else:
                yield f"{whole}. To know that it is the approved file, compare its SHA-256."

    def _signed(self) -> Iterator[str]:
        for own in self.signatures:
            if own.signer:
                yield f"Signed:  by {own.signer} as {own.role}"
            elif not own.fault:
                yield f"Signed:  {own.file} is not checked. Give --signers to check it."
        roles = {(own.signer, own.role) for own in self.signatures if own.signer}
        if len(roles) > len({signer for signer, _ in roles}):
            yield "Note:    one person has signed both as author and as approver."

    def _unconfirmed(self) -> Iterator[str]:
        """The documents and the findings first, since those are what people read."""
        remarks = sorted(
            self.replay.unconfirmed,
            key=lambda remark: ("/" in remark.file, "the replay gives 'w" not in remark.message),
        )
        if remarks:
            yield "The release was made with other code or libraries. This is not confirmed:"
        yield from (f"  {remark}" for remark in remarks[:_MOST_REMARKS])
        if len(remarks) > _MOST_REMARKS:
            yield f"  and {len(remarks) - _MOST_REMARKS} more, which --json lists"


def _require_plugins(release: Release, name: str) -> None:
    """A release names other packages' code, and never brings any."""
    if release.manifest is not None and not release.faults:
        missing = [str(own) for own in release.manifest.plugins if not find_plugin(*own[:2])]
        if missing:
            raise InputError(
                f"{name} cannot be derived again without {' and '.join(missing)}. Its hashes "
                "hold. Install what is missing, from a source that you trust, and verify again."
            )


def judge(release: Release, tolerance: float = TOLERANCE) -> Replay:
    """The replay and, if its results hold, the documents that are written from them."""
    outcome = replay(release, tolerance)
    if not outcome.faults:
        for difference in documents.differences(release):
            outcome.add(*difference)
    return outcome


def verify(
    file: str | os.PathLike[str],
    expected: str | None = None,
    tolerance: float = TOLERANCE,
    *,
    signers: str | os.PathLike[str] | None = None,
) -> Verification:
    """Check a release's hashes and derive it again. It needs no state and no input file.

    ``expected`` is the SHA-256 of the zip file that was approved. With ``signers``, OpenSSH's
    file of allowed signers, the release must be signed, and every signature must hold.
    """
    if expected is not None and not re.fullmatch("[0-9a-fA-F]{64}", expected.strip()):
        raise InputError("--sha256: give all 64 digits of the hash that 'release' printed.")
    if not tolerance >= 0:
        raise InputError("--tolerance: give a relative difference of 0 or more, such as 1e-9.")
    release = open_release(file)
    _require_plugins(release, Location.of(file).name)
    outcome, found = judge(release, tolerance), sha256(release.archive.content)
    if expected is not None and expected.strip().lower() != found:
        fault = Discrepancy(Location.of(file).name, "is not the approved file: its SHA-256 differs")
        outcome.faults.insert(0, fault)
    if signers is not None and is_url(os.fspath(file)):
        raise InputError("Download the release and its signatures, to check them with --signers.")
    signed = signatures(
        Path(file), release.archive.content, None if signers is None else Path(signers)
    )
    outcome.faults[:0] = [Discrepancy(own.file, own.fault) for own in signed if own.fault]
    if signers is not None and not signed:
        name = Location.of(file).name
        outcome.faults.append(
            Discrepancy(name, f"has no signature beside it, such as {name}.author.sig")
        )
    return Verification(release.manifest, found, expected, tolerance, outcome, signed)


class UnverifiedError(MortalityError):
    """A release does not verify, so it is not signed."""


def sign(
    file: str | os.PathLike[str], key: str | os.PathLike[str], role: str | None = None
) -> Signature:
    """Verify a release, and put a signature as ``author`` or ``approver`` beside it."""
    if is_url(os.fspath(file)):
        raise InputError("Download the release to sign it: the signature is a file beside it.")
    release = open_release(file)
    _require_plugins(release, Path(file).name)
    if faults := judge(release).faults:
        raise UnverifiedError(f"{file} is not signed, since it does not verify: {faults[0]}.")
    return add_signature(Path(file), release.archive.content, Path(key), role)
