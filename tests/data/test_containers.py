import gzip
import zipfile

import numpy as np
import pytest
import xlwt
from shop import DAYS, PLAIN, SOLD

from cyclic_inv_env import TooLargeError
from cyclic_inv_env.data import read_sales
from cyclic_inv_env.data.reading import containers

NAMES = ["a.csv.gz", "a.csv.bz2", "a.csv.xz", "a.zip", "a.parquet", "a.xls", "a.ods", "a.xlsx"]


def written(path):
    if path.suffix == ".xls":
        book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="D-MMM-YY")
        sheet = book.add_sheet("sales")
        for column, name in enumerate(PLAIN):
            sheet.write(0, column, name)
        for row, (day, units) in enumerate(zip(DAYS, SOLD, strict=True), 1):
            sheet.write(row, 0, day, as_date)
            sheet.write(row, 1, units)
        book.save(str(path))
    elif path.suffix == ".parquet":
        PLAIN.to_parquet(path)
    else:
        (PLAIN.to_excel if path.suffix in (".ods", ".xlsx") else PLAIN.to_csv)(path, index=False)
    return path


@pytest.mark.parametrize("name", NAMES)
def test_a_container_is_known_by_its_content(name, tmp_path):
    history = read_sales(written(tmp_path / name).rename(tmp_path / "export"))
    assert (history.demand.tolist(), history.first_date) == (SOLD, DAYS[0].date())


@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_file_is_refused_by_name(name, tmp_path):
    path = written(tmp_path / name)
    whole = path.read_bytes()
    for share in (0.1, 0.3, 0.5):
        path.write_bytes(whole[: max(int(len(whole) * share), 12)])
        with pytest.raises(ValueError, match=f"{name}: .*damaged"):
            read_sales(path)


@pytest.mark.parametrize("name", ["a.csv.gz", "a.zip", "a.parquet", "a.xlsx"])
def test_the_limit_applies_after_unpacking(name, tmp_path, monkeypatch):
    path, table = (
        tmp_path / name,
        PLAIN.loc[np.zeros(5_000, int)].assign(row=range(10**6, 10**6 + 5_000)),
    )
    write = {
        ".parquet": lambda to, **rest: table.to_parquet(to, compression="gzip", **rest),
        ".xlsx": table.to_excel,
    }
    write.get(path.suffix, table.to_csv)(path, index=False)
    monkeypatch.setattr(containers, "MAX_BYTES", path.stat().st_size + 1)
    with pytest.raises(TooLargeError, match="unpacked"):
        read_sales(path)


def test_an_archive_with_several_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("README.txt", "About")
        archive.writestr("data/train.csv.gz", gzip.compress(PLAIN.to_csv(index=False).encode()))
        archive.writestr("data/stores.csv", "store\n1\n")
    with pytest.raises(ValueError, match=r"stores\.csv.*--member"):
        read_sales(tmp_path / "a.zip")
    assert read_sales(tmp_path / "a.zip", member="train.csv.gz").demand.tolist() == SOLD
