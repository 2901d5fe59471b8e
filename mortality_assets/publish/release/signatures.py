"""Signatures of a release, made and checked by OpenSSH's ``ssh-keygen -Y``.

Each signs the whole zip file and lies beside it, as ``NAME.zip.ROLE.sig``. So a release is never
rewritten, and the hash that was noted with its approval stays the same.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from mortality_assets.errors import InputError, suggestion
from mortality_assets.publish.release.archive import write_new

ROLES = ("author", "approver")
_MOST_BYTES = 2**16


class Signature(NamedTuple):
    """``signer`` is the name in the file of allowed signers, if the signature holds."""

    file: str
    role: str
    signer: str | None = None
    #: Why it does not hold. With neither, it has not been checked.
    fault: str | None = None


def namespace(role: str) -> str:
    """It is signed too, so that an author's signature cannot pass for an approval."""
    return f"{role}@mortality-assets"


def _ssh_keygen(*arguments: object, content: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    program = shutil.which("ssh-keygen")
    if program is None:
        raise InputError("Signatures need the program ssh-keygen. Install OpenSSH 8.2 or later.")
    command = [program, "-Y", *map(str, arguments)]
    return subprocess.run(command, input=content, capture_output=True, check=False)


def _files(release: Path) -> Iterator[tuple[Path, str]]:
    name = re.compile(rf"{re.escape(release.name)}\.({'|'.join(ROLES)})(-\d+)?\.sig")
    for role in ROLES:
        for file in sorted(release.parent.glob("*.sig")):
            if (found := name.fullmatch(file.name)) and found[1] == role and file.is_file():
                yield file, role


def _holds(file: Path, role: str, content: bytes) -> str | None:
    """The fingerprint of its key, if the signature is one of this content and this role."""
    if file.stat().st_size > _MOST_BYTES:
        return None
    done = _ssh_keygen("check-novalidate", "-n", namespace(role), "-s", file, content=content)
    return None if done.returncode else done.stdout.decode(errors="replace").split()[-1]


def add_signature(release: Path, content: bytes, key: Path, role: str | None = None) -> Signature:
    """Without a role, the first signature is the author's and each later one an approver's."""
    present = list(_files(release.absolute()))
    role = role or ROLES[bool(present)]
    if role not in ROLES:
        raise InputError(f"There is no role {role!r}. {suggestion(role, ROLES)}")
    if not key.is_file():
        raise InputError(f"--key: there is no file {key}. Name an OpenSSH key, such as id_ed25519.")
    done = _ssh_keygen("sign", "-n", namespace(role), "-f", key.absolute(), content=content)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines() or ["it gave no reason"]
        raise InputError(
            f"ssh-keygen cannot sign with {key}: {said[-1]}. Name a private OpenSSH key that only "
            "you can read, or the public key of one that your agent holds."
        )
    names = (f"{release.name}.{role}{f'-{n}' if n > 1 else ''}.sig" for n in count(1))
    for file in map(release.with_name, names):
        if not os.path.lexists(file):
            write_new(file, done.stdout)
            break
        if file.is_file() and file.read_bytes() == done.stdout:
            break
    return Signature(str(file), role)


def signatures(release: Path, content: bytes, signers: Path | None) -> list[Signature]:
    """Those beside the release. They are checked if a file of allowed signers is given."""
    files = list(_files(release.absolute()))
    if signers is None:
        return [Signature(file.name, role) for file, role in files]
    if not signers.is_file():
        raise InputError(
            f"--signers: there is no file {signers}. Name one with a line for each person: "
            "a name, and then the public key."
        )
    return [_checked(file, role, content, signers.absolute()) for file, role in files]


def _checked(file: Path, role: str, content: bytes, signers: Path) -> Signature:
    key = _holds(file, role, content)
    if key is None:
        fault = f"is no {role}'s signature of this file: one of the two is altered"
        return Signature(file.name, role, fault=fault)
    options = "-f", signers, "-s", file
    for name in (
        _ssh_keygen("find-principals", *options).stdout.decode(errors="replace").splitlines()
    ):
        done = _ssh_keygen("verify", *options, "-I", name, "-n", namespace(role), content=content)
        if not done.returncode:
            return Signature(file.name, role, name)
    fault = f"is made with the key {key}, which {signers.name} does not allow as {role}"
    return Signature(file.name, role, fault=fault)
