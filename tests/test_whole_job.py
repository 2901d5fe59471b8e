"""One job through every dependency. CI also runs it on the lowest versions that we state."""

import pytest


@pytest.mark.slow
def test_from_the_counts_to_a_verified_release(example, mortality, tmp_path):
    study = example("dav2008t")
    for arguments in (
        ["run", study],
        ["explain", study, "first_order_table", "--sex", "male", "--age", 40],
        ["report", study, "--out", tmp_path / "report.pdf", "--language", "de"],
        ["export", study, "--format", "xlsx", "--out", tmp_path / "table.xlsx"],
        ["release", study, "--name", "2008", "--out", tmp_path / "release.zip"],
        ["verify", tmp_path / "release.zip"],
    ):
        outcome = mortality(*arguments)
        assert outcome.status == 0, outcome.err
    assert "0.001301" in mortality("show", study, "first_order_table", "--sex", "male").out
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    keys = ["--product", "term", "--age", 35, "--term", 25, "--interest", 0.0225, "--sex", "male"]
    from_export = mortality("value", tmp_path / "table.xlsx", *keys, "--json").json()
    assert from_export == mortality("value", study, *keys, "--json").json()
