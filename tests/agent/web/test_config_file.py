import codecs
import resource
import tomllib

import pytest

from edgetrack.web.config_file import ConfigFile, FileChanged

TEXT = "# Café, 5 €\nnode = 'old'\n"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "edgetrack.toml"
    path.write_text(TEXT, "utf-8")
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_a_file_keeps_its_encoding_mark_and_line_ends(path, mark, encoding, line_end):
    path.write_bytes(mark + TEXT.replace("\n", line_end).encode(encoding))
    file = ConfigFile.read(path)
    file.replace(file.text.replace("old", "new"))
    assert path.read_bytes() == mark + TEXT.replace("\n", line_end).replace("old", "new").encode(encoding)


def test_saving_a_file_with_a_stray_byte_keeps_its_accents(path):
    path.write_bytes(TEXT.encode() + b"# 20\xb0C\n")
    file = ConfigFile.read(path)
    file.replace(file.text.replace("old", "new"))
    assert path.read_text("utf-8") == TEXT.replace("old", "new") + "# 20°C\n"


def test_a_name_outside_the_code_page_is_written_as_an_escape(path):
    path.write_text(TEXT, "cp1252")
    ConfigFile.read(path).replace(TEXT + '["вход"]\n')
    assert tomllib.loads(path.read_text("cp1252")) == {"node": "old", "вход": {}}


def test_the_mode_and_a_link_survive(path):
    path.chmod(0o640)
    link = path.with_name("link.toml")
    link.symlink_to(path.name)
    ConfigFile.read(link).replace("node = 'new'\n")
    assert (link.is_symlink(), path.stat().st_mode & 0o777, path.read_text()) == (True, 0o640, "node = 'new'\n")


def test_an_edit_between_reading_and_writing_is_not_overwritten(path):
    file = ConfigFile.read(path)
    path.write_text("# theirs\n")
    with pytest.raises(FileChanged):
        file.replace("# ours\n")
    assert [entry.read_text() for entry in path.parent.iterdir()] == ["# theirs\n"]


def test_a_write_that_fails_halfway_leaves_the_old_file_and_nothing_else(path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            ConfigFile.read(path).replace("#" * 600_000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [entry.read_text("utf-8") for entry in path.parent.iterdir()] == [TEXT]
