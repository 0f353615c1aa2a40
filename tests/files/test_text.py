import subprocess
import sys

import pytest

from wwtp_sim.core.errors import InputError
from wwtp_sim.files.text import decode, read_bytes

TOML = 'name = "Kläranlage Süd, 1300 m³/h"\nversion = 1\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_saving_again_keeps_the_text(encoding, line_end):
    assert decode(TOML.replace("\n", line_end).encode(encoding)) == TOML


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Data;Przepływ ścieków [m3/h]\n", "cp1250"),
        ("Дата;Расход сточных вод, м3/ч;ХПК\n", "cp1251"),
        ("Débit entrée m³;Größe Maß für\n", "cp850"),
        ("Año;Vazão m³/d;T °C;µS/cm\n", "cp1252"),
    ],
)
def test_code_pages_are_told_apart(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_one_stray_byte_does_not_garble_utf8():
    assert decode(TOML.encode() + b"# \xe9\n").startswith(TOML)


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), None, "binary"),
        (b"\xff\xfea\0b", None, "not valid"),
        (b"\xe9", "utf-8", "not valid"),
        (b"a", "klingon", "Unknown encoding"),
        (b"a", "punycode", "Unknown encoding"),
        (b"a", "zlib", "Unknown encoding"),
    ],
)
def test_what_is_no_text_is_refused(data, encoding, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, encoding)


def test_read_bytes_names_the_cause_but_not_the_folder(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"12345")
    assert read_bytes(tmp_path / "a.csv", limit=5) == b"12345"
    for name, cause in [("a.csv", "too large"), ("b", "not exist"), ("a.csv/c", "cannot be read|not exist")]:
        with pytest.raises(InputError, match=cause) as error:
            read_bytes(tmp_path / name, limit=4)
        assert str(tmp_path) not in str(error.value)
    with pytest.raises(InputError, match="folder"):
        read_bytes(tmp_path)


def test_text_and_options_need_no_pandas():
    code = "import sys, wwtp_sim.files.text, wwtp_sim.files.options; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
