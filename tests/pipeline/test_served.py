"""The documents that ``mortality ui`` serves, and what it must never serve."""

import io
import threading
from http.client import HTTPConnection

import openpyxl
import pandas as pd
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.publish.served.gateway import Gateway
from tests.small_study import LATE
from tests.support import edit, free_port

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_charts")]
PLACE = f"/~published/small/{LATE}"


@pytest.fixture
def get(small, home):
    """From a gateway without Dagster behind it. The path is sent exactly as it is given."""

    def get(path, **headers):
        connection = HTTPConnection(*gateway.server_address, timeout=300)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status, response.read()

    with Gateway(0, free_port(), "tables.example", home, [small]) as gateway:
        assert gateway.server_address[0] == "127.0.0.1"
        threading.Thread(target=gateway.serve_forever, daemon=True).start()
        yield get
        gateway.shutdown()


def test_documents_hold_all_sexes_and_rows_and_say_when_they_are_outdated(get, small):
    expected = derive(small).frame("first_order_table", "female", LATE)
    table = f"{PLACE}/female/first_order_table"
    served = pd.read_csv(io.BytesIO(get(f"{table}.csv")[1]), engine="pyarrow")
    assert served["q"].tolist() == expected["q"].tolist()
    page = get(f"{table}.html")[1].decode()
    assert all(f"<td>{q:.6f}</td>" in page for q in expected["q"])
    assert (page.count("<tr>"), "Not up to date" in page) == (1 + len(expected), False)

    book = openpyxl.load_workbook(io.BytesIO(get(f"{PLACE}/tables.xlsx")[1]), read_only=True)
    cells = {str(cell).lower() for sheet in book for row in sheet.values for cell in row}
    assert {"male", "female"} <= cells
    assert f'href="small/{LATE}/female/tail.html"' in get("/any/page/~published/")[1].decode()

    edit(small / "study.toml", "smoothing", "smothing")
    for path in (f"{table}.html", f"{PLACE}/report.html"):
        page = get(path)[1].decode()
        assert ("Not up to date" in page, "smothing" in page) == (True, True)


def test_nothing_else_is_served(get, home):
    secret = home / "private" / "small" / "excluded.csv"
    secret.parent.mkdir(parents=True)
    secret.write_text("policy 4711")
    stored = home / "assets" / "small"
    for link in (
        stored / "tail" / LATE / "male.parquet",
        home / "published" / "small" / LATE / "male" / "report.html",
        home / "published" / "small" / LATE / "male" / "excluded.csv",
    ):
        link.unlink(missing_ok=True)
        link.symlink_to(secret)
    (home / "published" / "small" / "private").symlink_to(secret.parent)
    for path in (
        "/~published/../private/small/excluded.csv",
        "/~published/%2e%2e%2fprivate%2fsmall%2fexcluded.csv",
        f"/~published/{secret}",
        "/~published/small/private/excluded.csv",
        "/~published/small/../report.html",
        f"{PLACE}/male/../../../../private/small/excluded.csv",
        f"{PLACE}/male/..\\..\\..\\..\\private\\small\\excluded.csv",
        f"{PLACE}/male/excluded.csv",
        f"{PLACE}/male/report.html",
        f"{PLACE}/male/tail.csv",
        f"{PLACE}/male/tail%00.csv",
    ):
        status, content = get(path)
        assert (status, b"4711" in content) == (404, False), path
    assert get("/~published/", Host="another.example")[0] == 403
    assert get("/~published/", Host="tables.example")[0] == 200
    assert get("/private/small/excluded.csv")[0] == 503  # It would be Dagster's to answer.


def test_a_wrong_proxy_url_is_refused(mortality):
    outcome = mortality("ui", "dav2008t", "--proxy-url", "/mortality")
    assert (outcome.status, "https://example.org/mortality" in outcome.err) == (2, True)
