"""How tables and fits show themselves in a notebook."""

from importlib import import_module
from typing import Any

#: Imported by name and only on use: the drawing lies above this layer, and changes no rate.
_NOTEBOOK = "mortality_assets.publish.notebook"


class Displayed:
    """It is drawn from its ``chart()`` if it has one, else from its ``to_frame()``."""

    def plot(self) -> Any:
        """A matplotlib figure."""
        return import_module(_NOTEBOOK).plot(self)

    def _repr_html_(self) -> str:
        return str(import_module(_NOTEBOOK).html(self))
