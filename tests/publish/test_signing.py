import shutil
import subprocess

import pytest

from tests.publish.support import FIXTURE, members_of, write_zip
from tests.support import require


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Three keys. The file ``signers`` allows those of anna and ben."""
    require(shutil.which("ssh-keygen"), "ssh-keygen")
    folder = tmp_path_factory.mktemp("keys")
    for name in ("anna", "ben", "other"):
        make = ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", name, "-f", folder / name]
        subprocess.run(make, check=True)
    lines = [f"{name} {(folder / f'{name}.pub').read_text()}" for name in ("anna", "ben")]
    (folder / "signers").write_text("".join(lines))
    return folder


@pytest.fixture
def release(tmp_path):
    return tmp_path / shutil.copy(FIXTURE, tmp_path / "tariff.zip")


@pytest.fixture
def signed(mortality, release, keys):
    for name in ("anna", "ben"):
        assert mortality("sign", release, "--key", keys / name).status == 0
    return release


def openssh_accepts(release, keys, name, role, signed_as=None):
    options = ["-f", keys / "signers", "-I", name, "-n", f"{role}@mortality-assets"]
    command = ["ssh-keygen", "-Y", "verify", *options, "-s", f"{release}.{signed_as or role}.sig"]
    done = subprocess.run(command, input=release.read_bytes(), capture_output=True, check=False)
    return done.returncode == 0


@pytest.mark.slow
def test_we_and_openssh_accept_an_author_and_an_approver(mortality, signed, keys):
    assert signed.read_bytes() == FIXTURE.read_bytes()
    outcome = mortality("verify", signed, "--signers", keys / "signers")
    assert outcome.status == 0 and "it is the file that was approved" in outcome.out
    assert "by anna as author" in outcome.out and "by ben as approver" in outcome.out
    assert openssh_accepts(signed, keys, "anna", "author")
    assert openssh_accepts(signed, keys, "ben", "approver")
    assert not openssh_accepts(signed, keys, "ben", "author")
    assert not openssh_accepts(signed, keys, "anna", "approver", signed_as="author")
    unchecked = mortality("verify", signed)
    assert unchecked.status == 0 and "is not checked" in unchecked.out
    assert "was approved" not in unchecked.out


@pytest.mark.slow
def test_any_alteration_breaks_a_signature(mortality, signed, keys):
    def faults():
        outcome = mortality("verify", signed, "--signers", keys / "signers", "--json")
        assert outcome.status == 1
        return [fault["file"] for fault in outcome.json()["faults"]]

    author, approver = (signed.with_name(f"tariff.zip.{r}.sig") for r in ("author", "approver"))
    # The same members, packed again: the hashes and the replay hold, and only a signature can tell.
    write_zip(signed, dict(reversed(members_of(signed).items())))
    assert faults() == [author.name, approver.name]
    assert not openssh_accepts(signed, keys, "anna", "author")

    shutil.copy(FIXTURE, signed)
    approver.unlink()
    shutil.copy(author, approver)
    assert faults() == [approver.name]

    approver.unlink()
    assert mortality("sign", signed, "--key", keys / "other").status == 0
    assert faults() == [approver.name]

    approver.unlink()
    lines = author.read_text().splitlines()
    author.unlink()
    author.write_text("\n".join([*lines[:-3], lines[-3][::-1], *lines[-2:]]))
    assert faults() == [author.name]


@pytest.mark.slow
def test_an_unsigned_release_verifies_unless_signers_are_asked_for(mortality, release, keys):
    assert mortality("verify", release).status == 0
    outcome = mortality("verify", release, "--signers", keys / "signers")
    assert outcome.status == 1 and "has no signature" in outcome.out
    assert mortality("sign", release, "--key", keys / "anna").status == 0
    outcome = mortality("verify", release, "--signers", keys / "signers")
    assert outcome.status == 0 and "No approver has signed" in outcome.out


@pytest.mark.slow
def test_what_cannot_be_signed_gets_a_remedy_and_no_file(mortality, release, keys):
    for arguments, message in [
        (["--key", keys / "absent"], "there is no file"),
        (["--key", keys / "signers"], "cannot sign with"),
        (["--key", keys / "anna", "--role", "aprover"], "approver"),
    ]:
        outcome = mortality("sign", release, *arguments)
        assert outcome.status == 2 and message in outcome.err
    write_zip(release, members_of(release) | {"findings.csv": b"nothing"})
    outcome = mortality("sign", release, "--key", keys / "anna")
    assert outcome.status == 1 and "does not verify" in outcome.err
    assert not list(release.parent.glob("*.sig"))
