"""Writes a dossier's report and exports where the user asks for them."""

import os
from pathlib import Path

from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import is_url, write_atomically
from mortality_assets.publish.dossier import Dossier
from mortality_assets.publish.exports import files
from mortality_assets.publish.exports.formats import ExportFormat
from mortality_assets.publish.exports.frames import Order
from mortality_assets.publish.language import Language
from mortality_assets.publish.release.opened import is_release

_BY_SUFFIX = {form.suffix: form for form in ExportFormat} | {".xtbml": ExportFormat.XTBML}


def names_folder(out: str | os.PathLike[str]) -> bool:
    """Whether ``--out`` is a folder: one that exists, or a name that ends in a slash."""
    if is_url(os.fspath(out)):
        raise InputError("--out must be a file or a folder on this machine, not a URL.")
    return os.path.isdir(out) or os.fspath(out).endswith(("/", os.sep))


def _write(path: Path, content: bytes) -> Path:
    if os.path.isfile(path) and is_release(path):
        raise InputError(f"{path} is a release, which is never overwritten. Choose another --out.")
    write_atomically(path, content)
    return path


def write_report(
    dossier: Dossier, out: str | os.PathLike[str], language: str | None = None
) -> Path:
    """Write the derivation as PDF if the name ends so, else as one self-contained HTML page.

    ``language`` is ``en`` or ``de``, and by default the study's own.
    """
    from mortality_assets.publish.report import outline, page, typesetting

    path = Path(out) / "report.html" if names_folder(out) else Path(out)
    document = outline.outline(dossier, Language(language or dossier.language))
    is_pdf = path.suffix.lower() == ".pdf"
    return _write(path, typesetting.as_pdf(document) if is_pdf else page.as_html(document).encode())


def _format(path: Path, wanted: str | None) -> ExportFormat:
    implied = _BY_SUFFIX.get(path.suffix.lower())
    if wanted is None and implied is None:
        raise InputError(f"Choose --format: {', '.join(ExportFormat)}.")
    if wanted is not None and wanted not in list(ExportFormat):
        raise InputError(f"There is no format {wanted!r}. {suggestion(wanted, ExportFormat)}")
    form = ExportFormat(wanted or implied or "")
    if implied not in (None, form):
        raise InputError(f"{path} is no name for {form.value}. Let it end in {form.suffix}.")
    return form


def export(
    dossier: Dossier,
    out: str | os.PathLike[str],
    form: str | None = None,
    *,
    asset: str | None = None,
    order: int | None = None,
    german: bool = False,
    language: str | None = None,
) -> list[Path]:
    """Write ``xlsx``, ``csv``, ``parquet`` or ``xtbml``, and return the files.

    A workbook holds every stage. Otherwise a file holds one asset, by default the first-order
    table, and a folder (a name without an ending) holds them all.
    """
    path = Path(out)
    is_folder = names_folder(out) or not path.suffix
    chosen = _format(path, form)
    if german and chosen is not ExportFormat.CSV:
        raise InputError("--german is a style of CSV. Leave it out, or choose --format csv.")
    if language and chosen is not ExportFormat.XLSX:
        raise InputError("--language words a workbook. For CSV in the German style, use --german.")
    if order not in (None, 1, 2):
        raise InputError(f"There is no order {order}. Choose 1 or 2.")
    own: Order | None = None if order is None else 1 if order == 1 else 2
    if chosen is ExportFormat.XLSX:
        from mortality_assets.publish.exports.workbook import workbook

        if asset or order:
            raise InputError("A workbook holds every stage. Leave out --asset and --order.")
        content = workbook(dossier, words=Language(language or dossier.language))
        return [_write(path / "tables.xlsx" if is_folder else path, content)]
    if not is_folder:
        return [_write(path, files.one_file(dossier, chosen, asset, own, german))]
    contents = files.folder(dossier, chosen, asset, own, german)
    return [_write(path / name, content) for name, content in contents.items()]
