"""What the reference pages share."""

from collections.abc import Iterable, Sequence

GENERATED = (
    "<!-- Made from the code by: python -m mortality_assets.cli.reference docs/reference -->"
)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def in_code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def page(title: str, blocks: Iterable[str]) -> str:
    return "\n\n".join([GENERATED, f"# {title}", *filter(None, blocks)]) + "\n"
