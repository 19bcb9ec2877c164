"""Write tumour.wig, normal.wig, gc.wig and pair.vcf: a simulated tumour of 60% purity, with its normal."""

from pathlib import Path

import numpy as np

BIN, BINS, PURITY = 50_000, 2000, 0.6
# For each chromosome: the first bin of each segment, with its copies of the two alleles.
SEGMENTS = {
    "chr1": [(0, 1, 1), (1100, 2, 1)],
    "chr2": [(0, 1, 1), (500, 2, 0), (1200, 1, 1)],
    "chr3": [(0, 1, 0), (800, 1, 1), (1500, 4, 1), (1560, 1, 1)],
}

rng = np.random.default_rng(1)
files = {name: [] for name in ["tumour.wig", "normal.wig", "gc.wig"]}
files["pair.vcf"] = [
    "##fileformat=VCFv4.2",
    "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tNORMAL\tTUMOR",
]
for name, segments in SEGMENTS.items():
    firsts, *alleles = np.array(segments).T
    major, minor = (np.repeat(1 - PURITY + PURITY * own, np.diff(firsts, append=BINS)) for own in alleles)
    gc = (0.42 + 0.04 * np.sin(np.arange(BINS) / 40 + rng.uniform(0, 6)) + rng.normal(0, 0.02, BINS)).round(3)
    tracks = {
        "tumour.wig": rng.poisson(200 * (major + minor) * np.exp(-25 * (gc - 0.52) ** 2)),
        "normal.wig": rng.poisson(400 * np.exp(-25 * (gc - 0.44) ** 2)),
        "gc.wig": gc,
    }
    for file, values in tracks.items():
        files[file] += [f"fixedStep chrom={name} start=1 step={BIN} span={BIN}", *map(str, values)]
    for place in np.sort(rng.choice(BINS * BIN, BINS, replace=False)):
        normal, tumour = (
            "{},{}".format(*rng.poisson(20 * rng.permutation(copies)))
            for copies in ([1, 1], [major[place // BIN], minor[place // BIN]])
        )
        files["pair.vcf"].append(f"{name}\t{place + 1}\t.\tA\tG\t.\tPASS\t.\tAD\t{normal}\t{tumour}")
for file, lines in files.items():
    Path(file).write_text("\n".join(lines) + "\n")
