import pytest

from pipeline.text import decode


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_saved_text_reads_the_same(encoding, end):
    assert decode(f"Niño °C{end}1{end}".encode(encoding)) == "Niño °C\n1\n"


def test_a_named_encoding_wins():
    assert decode("год".encode("cp1251"), "cp1251") == "год"
