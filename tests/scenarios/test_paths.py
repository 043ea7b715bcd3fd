import pytest

from exobench import InputError, load_scenario


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "trace ö.csv").write_text("delay_ms\n5\n")

    def load(value, encoding="utf-8"):
        path = tmp_path / "a.toml"
        path.write_bytes(f"[network.sensor]\r\ntrace = {value}\r\n".encode(encoding))
        return load_scenario(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "value", ['"data/trace ö.csv"', r"'data\trace ö.csv'", r'".\\data\\trace ö.csv"']
)
def test_a_path_starts_at_its_file_with_either_slash(scenario, tmp_path, value, encoding):
    assert scenario(value, encoding).network.sensor.trace == tmp_path / "data" / "trace ö.csv"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (r'"data\trace ö.csv"', "single quotes"),
        (r'"C:\Users\trace.csv"', "single quotes"),
        (r"'C:\Users\trace.csv'", "Windows machine"),
        ("‘data/trace ö.csv’", "straight"),
        ('"~nobody-at-all/trace.csv"', "no file"),
        (f'"{"a" * 5000}"', "no file"),
        ('"data"', "directory"),
        ("[" * 5000, "nested too deeply"),
    ],
    ids=range(8),
)
def test_a_bad_path_is_refused_with_its_cause(scenario, value, cause):
    with pytest.raises(InputError, match=cause):
        scenario(value)
