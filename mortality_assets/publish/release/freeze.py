"""Writes a release."""

import codecs
import re
from dataclasses import replace
from datetime import UTC, datetime

from mortality_assets.derivation.result_file import encode
from mortality_assets.files import without_secrets
from mortality_assets.publish.declarations import section_of
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports.delimited import to_csv
from mortality_assets.publish.exports.frames import with_basis
from mortality_assets.publish.release import documents
from mortality_assets.publish.release.archive import pack
from mortality_assets.publish.release.manifest import (
    MANIFEST,
    PREVIOUS,
    SUMS,
    Entry,
    InputFile,
    Manifest,
    installation,
    member_name,
    sha256,
    sums,
)
from mortality_assets.stages.contract import Source
from mortality_assets.stages.plugged_in import plugins_of
from mortality_assets.stages.result import Node
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.study.load import StudyFile

_URL = re.compile(r"""\b\w+://[^\s"']+""", re.ASCII)


def freeze(dossier: Dossier, name: str, file: StudyFile) -> bytes:
    """The zip file of a dossier."""
    dossier, study_toml = replace(dossier, release=name), _without_secrets(file.content)
    plugins = {own for sex in dossier.sexes for own in plugins_of(file.settings_for(sex))}
    manifest = Manifest(
        name=name,
        study=dossier.key,
        period=str(dossier.period),
        sexes=list(dossier.sexes),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        **installation(),
        plugins=sorted(plugins),
        labels={sex: list(file.labels[sex]) for sex in dossier.sexes if sex in file.labels},
        input_files=[InputFile(**origin._asdict()) for origin in dossier.origins],
        results=[_entry(dossier, node) for node in dossier.results],
        files={},
    )
    members = {
        documents.README: documents.readme(manifest, dossier, study_toml),
        documents.REPORT: documents.report(dossier),
        STUDY_FILE: study_toml,
        **documents.listings(dossier),
    }
    for entry, result in zip(manifest.results, dossier.results.values(), strict=True):
        members[entry.csv] = to_csv(with_basis(result))
        members[entry.file] = encode(result)
    files = {member: sha256(members[member]) for member in sorted(members)}
    listed = manifest.model_copy(update={"files": files}).model_dump_json(indent=1).encode()
    return pack({MANIFEST: listed, SUMS: sums(files, listed), **members})


def _without_secrets(toml: bytes) -> bytes:
    """In the file's own encoding. Latin-1 keeps every byte of the others."""
    wide = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = wide.get(toml[:2], "latin-1")
    text = toml.decode(encoding, errors="replace")
    return _URL.sub(lambda url: without_secrets(url[0]), text).encode(encoding)


def _entry(dossier: Dossier, node: Node) -> Entry:
    sex, period = node.partition
    name = f"{sex}/{member_name(node.asset)}"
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
