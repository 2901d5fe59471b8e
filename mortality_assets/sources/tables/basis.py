"""The basis that a file of figures states."""

from dataclasses import replace
from pathlib import PurePath

from mortality_assets.errors import InputError
from mortality_assets.model.basis import Basis
from mortality_assets.sources.core.names import listed
from mortality_assets.sources.figures import SOURCE, Figures
from mortality_assets.sources.formats import stated

#: What a population's figures are, unless they or the settings say otherwise.
POPULATION = Basis(order=2, age_basis="exact", select=False)
_OFFICES = {"HMD", "GENESIS", "Destatis", "Eurostat", "Statistik Austria"}


def stated_basis(figures: Figures) -> tuple[Figures, Basis]:
    """The figures without the columns that state their basis, and that basis."""
    columns = [name for name in stated.COLUMNS if name in figures.frame]
    if "order" in columns and not set(figures.frame["order"].dropna()) <= {"1", "2", ""}:
        columns.remove("order")  # It numbers the rows.
    texts = {}
    for name in columns:
        labels = [label for label in figures.frame[name].dropna().unique() if label]
        if len(labels) > 1:
            raise InputError(
                f"{figures.files}: has figures for each {name}: {listed(labels)}. "
                f'Choose one, with where = {{ {name} = "{labels[0]}" }}.'
            )
        if labels:
            texts[stated.COLUMNS[name]] = labels[0]
    titles = [text for own in figures.texts.values() for text in own]
    basis = POPULATION.but(decrement="death") if set(figures.forms) <= _OFFICES else Basis()
    headers = [figures.sources[source][1] for source in figures.frame[SOURCE].unique()]
    sheets = [layout.body.sheet or "" for layout in figures.layouts]
    names = [PurePath(layout.body.file).name for layout in figures.layouts]
    decrement = basis.decrement or stated.decrement_in(headers, titles, sheets, names)
    basis = basis.updated({"age_basis": stated.age_basis_in(*titles), "decrement": decrement})
    basis = basis.updated(stated.basis_in(figures.files, titles))
    basis = basis.updated(stated.basis_from(figures.files, texts))
    return replace(figures, frame=figures.frame.drop(columns=columns)), basis
