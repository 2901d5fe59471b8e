"""The publications ``report`` and ``exports``: one partition's documents."""

from collections.abc import Mapping

import pandas as pd

from mortality_assets.publish.dossier import Dossier
from mortality_assets.stages.contract import Given
from mortality_assets.stages.result import Result, digest

#: A larger sheet would slow every refresh. ``mortality export`` writes it in full.
_MOST_CELLS = 5_000


def _dossier(given: Given) -> Dossier:
    return Dossier(given.partition.period, [given.partition.sex], given.results)


def _result(given: Given, files: Mapping[str, bytes]) -> Result:
    """The version follows what the documents say, but not the runs and times that they name."""
    said = [
        (
            str(node),
            result.version,
            result.notes,
            result.origins,
            result.record and result.record.findings,
        )
        for node, result in given.results.items()
    ]
    return Result(pd.DataFrame({"file": list(files)}), {"content": digest(said)[:12]}, files=files)


def report(given: Given) -> Result:
    from mortality_assets.publish.report import page

    return _result(given, {"report.html": page.report(_dossier(given)).encode()})


def exports(given: Given) -> Result:
    from mortality_assets.publish.exports import files, frames
    from mortality_assets.publish.exports.delimited import to_csv
    from mortality_assets.publish.exports.workbook import workbook

    dossier = _dossier(given)
    tables = files.tables(dossier)
    documents = {"tables.xlsx": workbook(dossier, _MOST_CELLS)}
    documents |= {
        f"{files.export_name(name)}.csv": to_csv(frames.combined(dossier, name)) for name in tables
    }
    return _result(given, documents | files.xtbml_files(dossier, tables))
