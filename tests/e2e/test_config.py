"""Config files, through `stillpoint serve`."""

import codecs
import re

import pytest

from harness import ROOT

MANUAL = (ROOT / "docs/configuration.md").read_text()
EXAMPLE = re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture
def check(stillpoint, tmp_path):
    def run(content):
        (tmp_path / "stillpoint.json").write_bytes(content)
        return stillpoint("serve", "--config", "stillpoint.json", "--check-config")
    return run


def test_every_example_is_accepted_and_checking_makes_no_store(check, tmp_path):
    for content in [EXAMPLE.encode(), (ROOT / "conf/stillpoint.json").read_bytes()]:
        done = check(content)
        assert done.returncode == 0, done.stderr
    assert not (tmp_path / "stillpoint-data").exists()


@pytest.mark.parametrize("mark, encoding", [
    (b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be")])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_refusal_shown_is_the_same_however_the_file_was_saved(check, mark, encoding, newline):
    text = EXAMPLE.replace('"members"', '"intervall": "1s", "members"').replace("\n", newline)
    done = check(mark + text.encode(encoding))
    assert done.returncode == 2
    assert re.search(r"```text\n(.*?)```", MANUAL, re.DOTALL)[1] in done.stderr


def test_a_file_that_cannot_be_read_is_named(stillpoint):
    done = stillpoint("serve", "--config", "absent.json", "--check-config")
    assert done.returncode == 2 and "absent.json" in done.stderr and "No such file" in done.stderr
