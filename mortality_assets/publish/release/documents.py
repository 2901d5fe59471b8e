"""The members of a release that are written from its results, and can so be written again."""

from collections.abc import Iterator

from mortality_assets.publish import provenance
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports.delimited import to_csv
from mortality_assets.publish.release.manifest import Manifest, sha256
from mortality_assets.publish.release.opened import Release
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.text import printable

README, REPORT = "README.txt", "report.html"
_README = """\
Release: {name}
Study:   {study}, observation period {period}
Made:    {created} on {platform}, with {packages}
{settings}

report.html     the derivation, to read in any browser
tables/         the tables, as CSV
intermediates/  the result of every other stage
inputs/         the data as they entered the derivation, aggregated. Keep them
                confidential: a small cell can describe one life.
settings/       the settings in effect for each sex
previous/       results of the period before, if a comparison or a check read any
study.toml      the settings as written, with their reasons
findings.csv    the outcome of every check
lineage.csv     each result's version, code version, run and inputs
records/        the same results as Parquet, each with its record
manifest.json   the format, package versions, and the SHA-256 of all members and input files
SHA256SUMS      the members' hashes, for 'sha256sum -c SHA256SUMS'

'mortality verify FILE.zip' checks the hashes and derives the tables again.

Hashes inside an archive do not prove who made it. Check its signatures, or compare the SHA-256 of
the zip file with the one that was noted when the table was approved.
"""


def _settings_line(study_toml: bytes) -> str:
    return f"{STUDY_FILE} has the SHA-256 {sha256(study_toml)}"


def readme(manifest: Manifest, dossier: Dossier, study_toml: bytes) -> bytes:
    packages = [f"{name} {version}" for name, version in manifest.packages.items()]
    text = _README.format(
        name=manifest.name,
        study=dossier.name,
        period=manifest.period,
        created=manifest.created,
        platform=manifest.platform,
        packages=", ".join([*packages, *map(str, manifest.plugins)]),
        settings=_settings_line(study_toml),
    )
    return printable(text).encode(errors="replace")


def listings(dossier: Dossier) -> dict[str, bytes]:
    """Every version writes these two alike."""
    return {
        "findings.csv": to_csv(provenance.findings(dossier)),
        "lineage.csv": to_csv(provenance.lineage(dossier)),
    }


def report(dossier: Dossier) -> bytes:
    from mortality_assets.publish.report import page

    return page.report(dossier).encode()


def differences(release: Release) -> Iterator[tuple[str, str, bool]]:
    """For a release whose hashes hold: the member, what differs, and whether that is certain."""
    manifest, members, dossier = release.manifest, release.archive.members, release.dossier()
    assert manifest is not None
    altered = "is not what the release's results give"
    for name, content in listings(dossier).items():
        if members[name] != content:
            yield name, altered, True
    if manifest.format > 1 and _settings_line(members[STUDY_FILE]).encode() not in members[README]:
        yield STUDY_FILE, f"is not the file that {README} names", True
    elif members[README] != readme(manifest, dossier, members[STUDY_FILE]):
        yield README, "is not what this version writes for the release", False
    if not manifest.is_by_this_installation:
        yield REPORT, "was written by other code. 'mortality report' writes it anew", False
    elif members[REPORT] != report(dossier):
        yield REPORT, altered, True
