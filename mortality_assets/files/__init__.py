"""Where data are: in files, at URLs, in data frames or in databases.

A frame and the answer to a query open as Parquet, so every reader takes them as it takes a file.
"""

from mortality_assets.files.finding import Data, as_references, locate, reference_to
from mortality_assets.files.location import Location
from mortality_assets.files.urls import file_system, is_url, without_secrets
from mortality_assets.files.write import write_atomically, writing

__all__ = [
    "Data",
    "Location",
    "as_references",
    "file_system",
    "is_url",
    "locate",
    "reference_to",
    "without_secrets",
    "write_atomically",
    "writing",
]
