"""Wig and bigWig files as tools really write them."""

import struct

import adaridge as ar
import pytest


@pytest.fixture
def read(tmp_path):
    def read(lines, name="s.wig"):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines))
        return ar.read_signal(tmp_path / name).select("sample", "chromosome", "start", "end", "value").rows()

    return read


@pytest.mark.parametrize("count", [2, 20_000])
def test_a_wig_may_open_with_bedgraph(count, read):
    rows = read(
        [
            "#bedGraph section a:0-20",
            *(f"a\t{10 * i}\t{10 * i + 10}\t1.5" for i in range(count)),
            "fixedStep chrom=b start=1 step=10 span=10",
            2,
        ]
    )
    assert (len(rows), rows[0], rows[-1]) == (count + 1, ("s", "a", 0, 10, 1.5), ("s", "b", 0, 10, 2))


def test_runs_among_fixed_steps(read):
    lines = ["c\t0\t40\t30", "fixedStep chrom=c start=41 step=1", 58, 64, "c\t42\t50\t61"]
    assert [row[2:] for row in read(lines)] == [(0, 40, 30), (40, 41, 58), (41, 42, 64), (42, 50, 61)]
    with pytest.raises(ValueError, match="line 6: no declaration is in force"):
        read([*lines, 7])


@pytest.mark.parametrize(("second", "samples"), [("b", ["s", "s"]), ("a", ["one", "two"])])
def test_tracks_are_samples_unless_each_is_a_chromosome(second, samples, read):
    lines = [
        line
        for name, chrom in [("one", "a"), ("two", second)]
        for line in [f'track type=wiggle_0 name="{name}"', f"variableStep chrom={chrom} span=5", "1\t2.5"]
    ]
    assert [row[0] for row in read(lines)] == samples


def test_a_bigwig_before_version_4_has_no_closing_signature(tmp_path):
    pybigtools = pytest.importorskip("pybigtools")
    rows, path = [("c", 10 * i, 10 * i + 10, float(i)) for i in range(50)], tmp_path / "s.bw"
    pybigtools.open(str(path), "w").write({"c": 500}, iter(rows))
    whole = path.read_bytes()
    old = whole[:4] + struct.pack("<H", 3) + whole[6:-4]
    path.write_bytes(old)
    assert ar.read_signal(path).select("chromosome", "start", "end", "value").rows() == rows
    path.write_bytes(old[:400])
    with pytest.raises(ValueError, match="truncated"):
        ar.read_signal(path)


@pytest.mark.parametrize(
    ("name", "line"), [("s.txt", "c\t{1}\t{2}"), ("s.bedgraph", "c\t{0}\t{1}\t{2}")], ids=["bases", "runs"]
)
def test_depth_without_its_zeros_is_noticed(name, line, read):
    lines = [line.format(i, i + 1, 20 + i // 2 % 3) for i in range(400) if not 100 <= i < 250]
    with pytest.warns(UserWarning, match=r"150 bases between the rows.*depth -a"):
        read(lines, name)
