import pytest

from trilac_drivers.files.text import read_text
from trilac_solver.errors import InputError

FOREIGN = {
    "shift_jis": ["東京", "灯台", "港", "テスト", "みなと", "横浜", "基準点"],
    "gbk": ["北京", "灯塔", "山东", "码头", "东"],
    "cp949": ["부산", "등대", "기준점", "인천항"],
    "big5": ["燈塔", "基隆"],
    "cp1251": ["Маяк"],
    "cp1253": ["Φάρος"],
}
WESTERN = [
    *["Conceição", "Þórðarhöfði", "Pääskylä", "Größe", "créée", "Æðey", "Øør", "ÅÄÖ", "Ñ", "Šiauliai", "l’île"],
    *["“Île”", "«\xa0Été\xa0»", "„Süß“", "“þýð”", "¿Él?", "19°24’25”", "19º24´25´´", "±½", "20\xa0°C"],
    *["1\xa0‰", "5 µm²", "————", "€§"],
]


@pytest.mark.parametrize("rows_before", [0, 5000])
@pytest.mark.parametrize(("code_page", "name"), [(page, name) for page, names in FOREIGN.items() for name in names])
def test_a_name_in_another_code_page_is_refused_with_the_cure(tmp_path, code_page, name, rows_before):
    path = tmp_path / "marks.csv"
    path.write_text("A,1\n" * rows_before + f"{name},2\n", code_page)
    with pytest.raises(InputError, match=r"marks\.csv is in a code page.*save it as UTF-8"):
        read_text(path)


@pytest.mark.parametrize("name", WESTERN)
def test_windows_1252_is_read_however_many_its_accents(tmp_path, name):
    path = tmp_path / "marks.csv"
    path.write_text(f"{name},2\n", "cp1252")
    assert read_text(path) == f"{name},2\n"


def test_a_file_edited_in_both_utf_8_and_windows_1252(tmp_path):
    path = tmp_path / "marks.csv"
    path.write_bytes("東京,1\n".encode() + "Añejo,2\n".encode("cp1252"))
    assert read_text(path) == "東京,1\nAñejo,2\n"
