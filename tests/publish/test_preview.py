import os
import re
import subprocess
import threading
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.publish.preview.pages import Pages
from mortality_assets.publish.preview.server import server_for
from tests.publish.support import Page, browser_page, contents_of
from tests.support import command, computations, edit

pytestmark = pytest.mark.slow


def test_it_follows_each_save_and_stores_nothing(study, home, tmp_path, monkeypatch):
    toml, stored = study / "study.toml", contents_of(home)
    pages = Pages(study, home, tmp_path / "scratch")
    computed = computations(monkeypatch)
    assert "No rate and no value has changed" in Page(pages.page()).text
    assert not computed

    edit(toml, "error = 0.1", "error = 0.2")
    text = Page(pages.page()).text
    assert "against the stored table" in text and "The cause: [margins]" in text
    assert "graduated_rates" not in {node.asset for node in computed}
    q = derive(study).frame("first_order_table", "male", "2013-2015").set_index("age")["q"]
    assert f" {q[71]:.6f} " in text

    edit(toml, "error = 0.2", "eror = '<b>'")
    page = Page(pages.page())
    assert "The study is refused" in page.text and "eror" in page.text
    assert f" {q[71]:.6f} " in page.text

    edit(toml, "eror = '<b>'", "error = 0.1")
    edit(study / "insured.csv", "\nmale,2014,70,20000", "\nmale,2014,70,10000")
    text = Page(pages.page()).text
    assert "refused" not in text and "The cause: experience" in text
    assert contents_of(home) == stored


def test_it_serves_one_page_and_only_under_this_machines_name(tmp_path, home):
    (tmp_path / "study.toml").write_text("name = ")
    with server_for(Pages(tmp_path, home, tmp_path / "scratch"), 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host, port = server.server_address

        def get(path, **headers):
            request = Request(f"http://{host}:{port}{path}", headers=headers)
            try:
                with build_opener(ProxyHandler({})).open(request) as answer:
                    return answer.status, answer.read().decode()
            except HTTPError as refusal:
                with refusal:
                    return refusal.code, ""

        status, text = get("/")
        others = get("/study.toml")[0], get("/", Host="elsewhere.test")[0]
        server.shutdown()
    assert host == "127.0.0.1" and status == 200 and "The study is refused" in text
    assert others == (404, 403)


def test_a_browser_follows_a_save_by_itself(example, home, tmp_path):
    folder, scratch = example("swiss-annuitants"), tmp_path / "temporary"
    scratch.mkdir()
    environment = {**os.environ, "TMPDIR": str(scratch)}
    start = command("preview", folder, "--no-browser")
    with subprocess.Popen(start, stderr=subprocess.PIPE, text=True, env=environment) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", process.stderr.readline())[0]
            with browser_page() as page:
                page.set_default_timeout(120_000)
                page.goto(address)
                page.get_by_text("The margins lower the rates by 16 %").first.wait_for()
                edit(folder / "study.toml", "error = 0.10", "error = 'much'")
                page.locator(".notice", has_text="error").wait_for()
                edit(folder / "study.toml", "error = 'much'", "error = 0.3")
                page.get_by_text("risk of error is r = 30").first.wait_for()
                assert page.locator(".notice").count() == 0
                page.wait_for_load_state("load")
                assert page.locator("img[src$='.svg']").count() > 10
                assert page.evaluate("[...document.images].every(own => own.naturalWidth > 0)")
        finally:
            process.terminate()
    assert not home.exists() and not list(scratch.iterdir())
