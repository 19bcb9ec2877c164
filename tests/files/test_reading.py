import bz2
import gzip
import lzma
import re

import adaridge as ar
import numpy as np
import pytest
from polars.testing import assert_frame_equal

CLEAN = "chrom,pos,log2\n" + "".join(
    f"{name},{1000 * place},{(place - 2) * 0.25}\n" for name in [*range(1, 23), "X"] for place in range(1, 30)
)
HEADER, *ROWS = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, name="s.csv", **columns):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ar.read_signal(path, **columns)

    return read


def intervals(table):
    return table.select("chromosome", "start", "end", "value").rows()


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "thousands": re.sub(r",(\d+)000,", r',"\1,000",', CLEAN),
    "thousands and decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("000;", ".000;"),
    "exponents": CLEAN.replace("000,", "e+03,"),
    "float chromosomes": re.sub(r"(?m)^(\d+),", r"\1.0,", CLEAN),
    "title": "Tumour 7, run 2\n\n" + CLEAN,
    "title as wide as the table": "Tumour, left, again\n" + CLEAN,
    "padded title": "Tumour 7,,\n,,\n" + CLEAN,
    "upper case": CLEAN.upper(),
    "blank rows": CLEAN.replace("\n5,", "\n\n,,\n5,") + "\n\n",
    "remarks": "# made today\n#" + CLEAN.replace("\n5,", "\n# next\n5,"),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "row names": "\n".join([HEADER, *(f'"{number}",{row}' for number, row in enumerate(ROWS))]),
    "index": "\n".join(["," + HEADER, *(f"{number},{row}" for number, row in enumerate(ROWS))]),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "line breaks in cells": "\n".join(
        [HEADER + ",note", ROWS[0] + ',"a,\nb"', *(row + ",c" for row in ROWS[1:])]
    ),
    "repeated header": CLEAN.replace("\n5,1000,", f"\n{HEADER}\n5,1000,"),
    "no header": "\n".join(ROWS),
    "gzip in blocks": gzip.compress(CLEAN[:99].encode()) + gzip.compress(CLEAN[99:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form, read):
    expected = read(CLEAN)
    assert intervals(expected)[::666] == [("1", 999, 1000, -0.25), ("X", 28_999, 29_000, 6.75)]
    assert_frame_equal(read(SAVED[form]), expected)


@pytest.mark.parametrize("spelling", ["", "NA", "n/a", "NaN", "#N/A", "null", ".", "-"])
def test_missing_values(spelling, read):
    assert read(f"pos,a\n1,{spelling}\n2,0.5\n")["value"].fill_nan(None).to_list() == [None, 0.5]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "s.bedGraph",
            "browser hide all\ntrack type=bedGraph name=x\n# note\nc\t10\t15\t1.5\nc\t20\t25\t2\n",
        ),
        ("s", "c 10 15 1.5\nc 20 25 2\n"),
        ("s.regions.bed", "c\t10\t15\t7\t1.5\nc\t20\t25\t8\t2\n"),
        ("s.bed", "c\t10\t15\tTP53\t1.5\nc\t20\t25\tMYC\t2\n"),
        ("s.bed", "#chrom\tstart\tend\tdepth\nc\t10\t15\t1.5\nc\t20\t25\t2\n"),
        ("s.wig", "track type=wiggle_0\nfixedStep chrom=c start=11 step=10 span=5\n1.5\n\n2\n"),
        ("s.wig", "variableStep chrom=c span=5\n11 1.5\nfixedStep chrom=c start=21 span=5\n2\n"),
        ("s.cnr", "chromosome\tstart\tend\tdepth\tlog2\tweight\nc\t10\t15\t9\t1.5\t5\nc\t20\t25\t9\t2\t5\n"),
    ],
)
def test_coordinates_to_the_base(name, content, read):
    table = read(content, name)
    assert intervals(table) == [("c", 10, 15, 1.5), ("c", 20, 25, 2)]
    assert table.select("sample", "weight").rows() == [("s", 5)] * 2


def test_bigwig(tmp_path, read):
    pybigtools = pytest.importorskip("pybigtools")
    rows = [("c", 10, 15, 1.5), ("c", 20, 27, 2.0), ("d", 0, 1, -1.0)]
    pybigtools.open(str(tmp_path / "s.bw"), "w").write({"c": 50, "d": 9}, iter(rows))
    table = ar.read_signal(tmp_path / "s.bw")
    assert (sorted(intervals(table)), sorted(table["weight"])) == (rows, [1, 5, 7])
    with pytest.raises(ValueError, match=r"cut\.bw: .*truncated"):
        read((tmp_path / "s.bw").read_bytes()[:-30], "cut.bw")


@pytest.mark.parametrize(
    "content", ["-1.5\n2\n", "My run\nratio\n-1.5\n2", "-1,5\n2,0\n", "ratio\n-1,5\n2\n"]
)
def test_a_bare_column(content, read):
    assert intervals(read(content)) == [("signal", 0, 1, -1.5), ("signal", 1, 2, 2)]


def test_arrays(tmp_path):
    np.save(tmp_path / "s.npy", np.array([[1, 2], [3, 4], [5, 6]], ">f4"))
    assert ar.read_signal(tmp_path / "s.npy", values="2")["value"].to_list() == [2, 4, 6]
    np.save(tmp_path / "s.npy", np.array([{}]))
    with pytest.raises(ValueError, match="not one of numbers"):
        ar.read_signal(tmp_path / "s.npy")


def test_names_stay_text(read):
    names = ["007", "1e5", "NA", "#2", "TRUE"]
    table = read("sample,gene,value\n" + "".join(f"{name},{name},1\n" for name in names))
    assert table["sample"].to_list() == table["gene"].to_list() == names
    assert read("chr,pos,007,8\n1,1,0.5,0.5\n")["sample"].to_list() == ["007", "8"]


def test_a_code_page_is_announced(read):
    with pytest.warns(UnicodeWarning, match="line 2 is not UTF-8"):
        assert read("sample,value\nZoë,1\n".encode("cp1252"))["sample"][0] == "Zoë"


def test_a_large_file_with_a_late_fault(read):
    rows = "".join(f"chr1\t{start}\t{start + 1}\t0.5\n" for start in range(100_000))
    assert read(rows, "[a].bg")["end"].to_list() == list(range(1, 100_001))
    with pytest.raises(ValueError, match=r"s\.bg, line 100001: .*'oops'"):
        read(rows + "chr2\t0\t1\toops\n", "s.bg")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(CLEAN.encode())[:-40], ": the gzip data is truncated"),
        ("", ": the file is empty"),
        (HEADER, ": the file has no rows"),
        (b"PK\x03\x04\0", ": this is a workbook"),
        ("Title\n\n" + CLEAN.replace("1,3000,0.25", "1,3000,low", 1), ", line 6: column 'log2' holds 'low'"),
        (CLEAN.replace("1,1000,-0.25", "1,1000,low", 1), ", line 2: column 'log2' holds 'low'"),
        ("c\t0\t1\tlow\nc\t1\t2\t1\nc\t2\t3\t1\n", ", line 1: column '4' holds 'low'"),
        ("pos,a,b\n1,1,1\n2,1,x\n3,1,1\n", ", line 3: column 'b' holds 'x'"),
        (CLEAN + "X,5", ", line 669: there should be 3 cells, but there are 2"),
        (CLEAN + "X,5,1,1", ", line 669: there should be 3 cells, but there are 4"),
        ("start,end,a\n1,2,1\n5,4,1\n", ", line 3: .*before the start"),
        ("pos\ta\n1\t1,234\n", ", line 2: .*decimals or thousands"),
        ("1,5\n2,5\n", ": '1,5' could be two numbers"),
        ("pos,a,a\n1,1,1\n", ", line 1: the header names 'a' 2 times"),
        ("c\t0\t1\t1\t2\n", ": there is no header, and the values could be in any of columns '4', '5'"),
        ("fixedStep chrom=c\n1\n", ", line 1: a declaration needs"),
        ("fixedStep chrom=c start=1\n1\nx\n", ", line 3: .*'x'"),
    ],
)
def test_faults_name_the_file_and_the_line(content, cause, read):
    with pytest.raises(ValueError, match=rf"s\.csv{cause}"):
        read(content)


def test_the_public_files_need_no_options(data):
    pytest.importorskip("pybigtools")
    paths = [path for path in (data / "formats").iterdir() if ".seg" not in path.name]
    for path in [*paths, data / "signals/coriell.tsv.gz"]:
        table = ar.read_signal(path)
        result = ar.segment_genome(table)
        assert result.segments["n_points"].sum() + result.samples["n_skipped"].sum() == table.height
        assert result.segments.height < 150
