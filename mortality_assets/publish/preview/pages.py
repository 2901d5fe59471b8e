"""Draws the preview's page again whenever a file of the study has changed."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.errors import MortalityError
from mortality_assets.files import is_url
from mortality_assets.message import say
from mortality_assets.publish.chart_cache import cached_svg, content_of
from mortality_assets.publish.drawing.frame import Frame
from mortality_assets.publish.language import Language
from mortality_assets.publish.preview.draft import Known, draft
from mortality_assets.publish.report.blocks import Document, Paragraph
from mortality_assets.publish.report.outline import outline
from mortality_assets.publish.report.page import as_html
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.result import digest
from mortality_assets.study.examples import STUDY_FILE, study_folder
from mortality_assets.study.load import study_key


class Pages:
    """``scratch`` is a folder for what is read from the data, which is dropped at the end."""

    def __init__(
        self,
        folder: Path,
        home: Path,
        scratch: Path,
        period: str | None = None,
        segment: str | None = None,
        language: str | None = None,
    ) -> None:
        self._folder, self._scratch = folder, scratch
        self._period, self._segment, self._language = period, segment, language
        self._store = Store(home, study_key(folder))
        self._words = Language(language or "en")
        self._known: Known = {}
        self._named: list[str] = []
        self._charts: dict[str, tuple[Chart, Frame]] = {}
        self._lock = threading.Lock()
        self._state, self._page = "", ""
        self._last_good = Document(self._words.code, "", folder.name, "", (), (), (), "", "")

    def _files(self) -> Iterator[Path]:
        """The study's folder, and the files and studies on this machine that it names."""
        yield from self._folder.glob("*")
        for name in self._named:
            other, path = study_folder(name, self._folder), self._folder / Path(name).expanduser()
            with suppress(OSError, ValueError):
                yield from Path(path.anchor).glob(str(path.relative_to(path.anchor)))
            yield from [other / STUDY_FILE] if other else ()

    def state(self) -> str:
        """It changes with every save."""
        stamps = set()
        for file in self._files():
            with suppress(OSError):
                facts = file.stat()
                stamps.add((str(file.resolve()), facts.st_mtime_ns, facts.st_size))
        return digest(sorted(stamps))

    def page(self) -> str:
        with self._lock:
            # Taken first, so that a save during the drawing leads to another.
            if (state := self.state()) != self._state:
                self._page = as_html(self._document(), f"reload.js?state={state}")
                self._state = state
            return self._page

    def chart(self, name: str) -> str | None:
        """One of the page's charts. They follow it, so that its text need not wait for them."""
        with self._lock:
            return cached_svg(*self._charts[name]) if name in self._charts else None

    def _document(self) -> Document:
        try:
            self._last_good = self._drafted(open_study(self._folder, self._scratch))
        except MortalityError as error:
            lead = say("The study is refused.")
            if self._last_good.blocks:
                lead = say("The study is refused. Below is the last draft that worked.")
            notice = Paragraph(f"\n{error}", self._words(lead), "notice")
            return replace(self._last_good, blocks=[notice, *self._last_good.blocks])
        return self._last_good

    def _drafted(self, study: Study) -> Document:
        graph = study.graph
        self._named = [n for n in graph.files() if isinstance(n, str) and not is_url(n)]
        period = graph.partition(graph.sexes[0], self._period or graph.periods[-1]).period
        dossier = draft(study, self._store, period, self._segment, self._known)
        words = self._words = Language(self._language or dossier.language)
        blocking = [
            Paragraph(words(finding.message), words(say("This would stop a run.")), "notice")
            for _, finding in dossier.findings
            if finding.blocks
        ]
        charts = {}

        def address(chart: Chart, frame: Frame) -> str:
            name = f"{digest(content_of(chart, frame))}.svg"
            charts[name] = chart, frame
            return name

        document = outline(dossier, words, blocking, address)
        self._charts = charts
        return replace(document, kind=words(say("Preview: nothing is stored")))
