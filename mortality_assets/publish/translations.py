"""Lists the messages that lack a translation: ``python -m mortality_assets.publish.translations``.

It prints them as entries for a ``.po`` file in ``locales/de``. With ``--unused`` it lists the
translations that no message needs any more.
"""

import ast
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mortality_assets.publish.language import LABELS, catalogue, has_words
from mortality_assets.publish.presentation import label

_PACKAGE = Path(__file__).parents[1]
#: These write to the terminal or to Dagster, and never into a document.
_ENGLISH_ONLY = ("cli", "orchestration")
#: Only `explain` prints figures to so many digits, and its working is always in English.
_WORKING = re.compile(r"\.(6f|8[fg]|1\dg)\}|^The figure shown")
_DECLARING = ("stage", "Stage", "Publication")
#: It also has names of sheets and columns that the source puts together.
_WORKBOOK = "workbook.po"


def _keys(node: ast.AST, in_step: bool = False) -> Iterator[tuple[str, bool]]:
    """Each template below a node, and whether it is a line of working."""
    if isinstance(node, ast.FunctionDef):
        in_step = in_step or getattr(node.returns, "id", "") == "Step"
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "say" and node.args:
        key = node.args[0]
        for own in [key.body, key.orelse] if isinstance(key, ast.IfExp) else [key]:
            if isinstance(own, ast.Constant) and isinstance(own.value, str):
                yield own.value, in_step or bool(_WORKING.search(own.value))
    for child in ast.iter_child_nodes(node):
        yield from _keys(child, in_step)


def _columns(tree: ast.Module) -> Iterator[str]:
    """The headings and meanings of the columns that a file's stages declare, for the workbook."""
    nodes = list(ast.walk(tree))
    named = {
        getattr(n.targets[0], "id", ""): n.value for n in tree.body if isinstance(n, ast.Assign)
    }
    calls = (
        n for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "") in _DECLARING
    )
    found = [own.value for call in calls for own in call.keywords if own.arg == "columns"]
    for value in found:
        for node in ast.walk(value):
            if isinstance(node, ast.Name) and node.id in named:
                found.append(named.pop(node.id))
            if isinstance(node, ast.Dict):
                for key, text in zip(node.keys, node.values, strict=True):
                    if isinstance(key, ast.Constant) and isinstance(text, ast.Constant):
                        yield from (label(str(key.value)), str(text.value))


@cache
def _all_keys() -> list[tuple[str, bool, str]]:
    """Each template, whether it is a line of working, and its file."""
    found = []
    for file in sorted(_PACKAGE.rglob("*.py")):
        place = file.relative_to(_PACKAGE)
        if place.parts[0] not in _ENGLISH_ONLY:
            tree = ast.parse(file.read_bytes())
            columns = [(text, False) for text in _columns(tree) if has_words(text)]
            found += [(*own, place.as_posix()) for own in (*_keys(tree), *columns)]
    return found


def messages() -> dict[str, str]:
    """Every template that a document may print, with the first file that has it."""
    return {key: place for key, is_working, place in reversed(_all_keys()) if not is_working}


def missing(code: str = "de") -> dict[str, str]:
    return {key: place for key, place in messages().items() if key not in catalogue(code)}


def unused(code: str = "de") -> list[str]:
    stored = catalogue(code, LABELS) | catalogue(code, _WORKBOOK)
    return sorted(catalogue(code).keys() - stored.keys() - {key for key, _, _ in _all_keys()})


def main(arguments: list[str]) -> int:
    from babel.messages.pofile import escape

    listed = dict.fromkeys(unused(), "unused") if "--unused" in arguments else missing()
    for key, place in listed.items():
        print(f'#: {place}\nmsgid {escape(key)}\nmsgstr ""\n')
    return int(bool(listed))


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
