"""The formats of an export."""

from enum import StrEnum


class ExportFormat(StrEnum):
    XLSX = "xlsx"
    CSV = "csv"
    PARQUET = "parquet"
    XTBML = "xtbml"

    @property
    def suffix(self) -> str:
        return ".xml" if self is ExportFormat.XTBML else f".{self.value}"
