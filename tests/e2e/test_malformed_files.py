"""Config and snapshot files are refused alike, with the line and column of the fault."""

import pytest

READERS = {
    "config": (["serve", "--check-config", "--config"], b'"data": "d"', b'"defaults"'),
    "snapshot": (["check"], b'"processes": []', b'"expected"'),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("second_line, place, cause", [
    (b'KEY: {},\nKEY: {}}', "3:13", "duplicate"),
    (b'KEY: 7}', "2:13", "expected an object"),
    (b'KEY: {}}\njunk', "3:1", "after the end"),
    (b'KEY: {"a\xff": 1}}', "2:16", "UTF-8"),
])
def test_a_fault_is_placed(stillpoint, tmp_path, reader, second_line, place, cause):
    command, first_line, key = READERS[reader]
    text = b"{" + first_line + b",\r\n" + second_line.replace(b"KEY", key)
    (tmp_path / "input.json").write_bytes(text)
    done = stillpoint(*command, "input.json")
    assert done.returncode == 2
    assert f"input.json:{place}: " in done.stderr and cause in done.stderr


def test_an_application_may_not_be_listed_twice(stillpoint, tmp_path):
    (tmp_path / "input.json").write_text('{"applications": {"a": {},\n"a": {}}}')
    done = stillpoint(*READERS["config"][0], "input.json")
    assert done.returncode == 2
    assert "input.json:2:6: " in done.stderr and "duplicate" in done.stderr
