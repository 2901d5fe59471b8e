"""Writes a release."""

import codecs
import platform
import re
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from mortality_assets.derivation.result_file import encode
from mortality_assets.files import without_secrets
from mortality_assets.publish import provenance
from mortality_assets.publish.dossier import Dossier, section_of
from mortality_assets.publish.exports.delimited import to_csv
from mortality_assets.publish.release.archive import pack
from mortality_assets.publish.release.manifest import (
    MANIFEST,
    PREVIOUS,
    SUMS,
    Entry,
    InputFile,
    Manifest,
    sha256,
    sums,
)
from mortality_assets.publish.report.page import report
from mortality_assets.stages.contract import Source
from mortality_assets.stages.result import Node
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.text import file_name, printable
from mortality_assets.version import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "pydantic", "pymort", "dagster")
_URL = re.compile(r"""\b\w+://[^\s"']+""", re.ASCII)
_README = """\
Release: {name}
Study:   {study}, observation period {period}

report.html     the derivation, to read in any browser
tables/         the tables, as CSV
intermediates/  the result of every other stage
inputs/         the data as they entered the derivation, aggregated. Keep them
                confidential: a small cell can describe one life.
settings/       the settings in effect for each sex
previous/       results of the period before, if a stage read any
study.toml      the settings as written, with their reasons
findings.csv    the outcome of every check
lineage.csv     each result's version, code version, run and inputs
records/        the same results as Parquet, each with its record
manifest.json   the format, package versions, and the SHA-256 of all members and input files
SHA256SUMS      the members' hashes, for 'sha256sum -c SHA256SUMS'

'mortality verify FILE.zip' checks the hashes and derives the tables again.

Hashes inside an archive do not prove who made it. Compare the SHA-256 of the zip file with the
one that was noted when the table was approved.
"""


def freeze(dossier: Dossier, name: str, study_toml: bytes) -> bytes:
    """The zip file of a dossier."""
    dossier = replace(dossier, release=name)
    readme = _README.format(name=name, study=dossier.name, period=dossier.period)
    members = {
        "README.txt": printable(readme).encode(errors="replace"),
        "report.html": report(dossier).encode(),
        STUDY_FILE: _without_secrets(study_toml),
        "findings.csv": to_csv(provenance.findings(dossier)),
        "lineage.csv": to_csv(provenance.lineage(dossier)),
    }
    entries = [_entry(dossier, node) for node in dossier.results]
    for entry, result in zip(entries, dossier.results.values(), strict=True):
        members[entry.csv] = to_csv(result.frame)
        members[entry.file] = encode(result)
    manifest = Manifest(
        name=name,
        study=dossier.key,
        period=str(dossier.period),
        sexes=list(dossier.sexes),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        platform=f"{platform.system()} {platform.machine()}",
        packages={
            "mortality-assets": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in _PACKAGES},
        },
        input_files=[InputFile(**origin._asdict()) for origin in dossier.origins],
        results=entries,
        files={member: sha256(members[member]) for member in sorted(members)},
    )
    listed = manifest.model_dump_json(indent=1).encode()
    return pack({MANIFEST: listed, SUMS: sums(manifest.files, listed), **members})


def _without_secrets(toml: bytes) -> bytes:
    """In the file's own encoding. Latin-1 keeps every byte of the others."""
    wide = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = wide.get(toml[:2], "latin-1")
    text = toml.decode(encoding, errors="replace")
    return _URL.sub(lambda url: without_secrets(url[0]), text).encode(encoding)


def _entry(dossier: Dossier, node: Node) -> Entry:
    sex, period = node.partition
    name = f"{sex}/{file_name(node.asset)}"
    return Entry(
        asset=node.asset,
        sex=sex,
        period=str(period),
        version=dossier.record(node).version,
        file=f"records/{period}/{name}.parquet",
        csv=f"{_folder(dossier, node)}/{name}.csv",
    )


def _folder(dossier: Dossier, node: Node) -> str:
    if node.partition.period != dossier.period:
        return PREVIOUS
    if section_of(node.asset):
        return "settings"
    if isinstance(dossier.asset(node), Source):
        return "inputs"
    return "tables" if node.asset.endswith("_table") else "intermediates"
