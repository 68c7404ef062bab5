import csv
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift.plugin import replacing, spreadsheet_text

SIGNS = "=+-@\uff1d\uff0b\uff0d\uff20"


@given(st.text(SIGNS + ',;|\t\r\n" a', min_size=1, max_size=8), st.sampled_from(",;|\t"))
def test_no_name_in_a_table_of_indices_is_a_formula_whichever_delimiter_is_expected(name, delimiter):
    text = osf.SensitivityTable({"input": [name], "sobol_total": [1.0]}).to_csv()
    cells = [cell for row in csv.reader(text.splitlines(), delimiter=delimiter, quoting=csv.QUOTE_NONE) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' \t"').startswith(tuple(SIGNS))]
    assert spreadsheet_text(name).replace("'", "") == name


def test_a_file_is_replaced_only_once_it_is_complete(tmp_path):
    (path := tmp_path / "t.csv").write_text("old")

    def write_half():
        with replacing(path) as file:
            file.write("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert (os.listdir(tmp_path), path.read_text()) == (["t.csv"], "old")
    with replacing(path) as file:
        file.write("new")
    assert (os.listdir(tmp_path), path.read_text()) == (["t.csv"], "new")
