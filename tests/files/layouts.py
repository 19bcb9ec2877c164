"""One profile, as each known tool would write it. A further tool is one entry in LAYOUTS."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

BINS, GAIN = 60, 0.6
GAINED = range(20, 40)


@dataclass(frozen=True)
class Bin:
    """0-based and half-open. ``log2`` has a gain on chr1 alone."""

    chrom: str
    start: int
    end: int
    log2: float

    @property
    def first(self):
        return self.start + 1

    @property
    def name(self):
        return f"{self.chrom}:{self.first}-{self.end}"

    @property
    def ratio(self):
        return round(2**self.log2, 4)

    @property
    def reads(self):
        return round(900 * self.ratio)

    @property
    def methylated(self):
        """Out of 200."""
        return round(100 * self.ratio)


def profile(rng, width):
    """The noise is bounded, so that no seed makes an outlier."""
    return [
        Bin(chrom, width * i, width * (i + 1), round(GAIN * (chrom == "chr1" and i in GAINED) + noise, 4))
        for chrom in ["chr1", "chr2"]
        for i, noise in enumerate(rng.permutation(np.linspace(-0.03, 0.03, BINS)).tolist())
    ]


@dataclass(frozen=True)
class Layout:
    """``gain`` is the level of the gained segment. With ``points``, a row stands for its bin's last base."""

    tool: str
    file: str
    header: str
    row: Callable
    gain: float = GAIN
    sample: str = "s"
    above: str = ""
    points: bool = False
    width: int = 10_000

    def table(self, bins):
        return self.header.split(), [self.row(one) for one in bins]

    def segments(self):
        edges = [("chr1", 0, 20), ("chr1", 20, 40), ("chr1", 40, BINS), ("chr2", 0, BINS)]
        lead = self.width - 1 if self.points else 0
        return [(chrom, self.width * first + lead, self.width * last) for chrom, first, last in edges]


def bed(b):
    return [b.chrom, b.start, b.end]


def closed(b):
    return [b.chrom, b.first, b.end]


def bed_methyl(b):
    site = [b.end - 1, b.end]
    counts = [200, b.methylated / 2, b.methylated, 200 - b.methylated, 0, 0, 0, 0, 0]
    return [b.chrom, *site, "m", 200, ".", *site, "255,0,0", *counts]


def halves(b):
    return [b.reads // 2, b.reads - b.reads // 2]


def bismark(b):
    return [b.methylated / 2, b.methylated, 200 - b.methylated]


RATIO = 2**GAIN
READS = {"gain": 900 * RATIO}
SHARES = {"gain": RATIO / 2, "points": True}
SAM = "@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:600000\n@RG\tID:GATKCopyNumber\tSM:T 1\n"
AGILENT = "TYPE\ttext\tinteger\nFEPARAMS\tProtocol_Name\tScan_NumChannels\nDATA\tCGH\t2\n*\n"

LAYOUTS = [
    Layout(
        "CNVkit",
        "s.cnr",
        "chromosome start end gene depth log2 weight",
        lambda b: [*bed(b), "G", b.reads / 9, b.log2, 0.8],
    ),
    Layout(
        "GATK",
        "s.denoisedCR.tsv",
        "CONTIG START END LOG2_COPY_RATIO",
        lambda b: [*closed(b), b.log2],
        sample="T 1",
        above=SAM,
    ),
    Layout(
        "GATK",
        "s.counts.tsv",
        "CONTIG START END COUNT",
        lambda b: [*closed(b), b.reads],
        sample="T 1",
        above=SAM,
        **READS,
    ),
    Layout("QDNAseq", "bins.tsv", "feature chromosome start end s", lambda b: [b.name, *closed(b), b.log2]),
    Layout(
        "QDNAseq",
        "bins.igv",
        "chromosome start end feature s",
        lambda b: [*closed(b), b.name, b.log2],
        above="#type=COPY_NUMBER\n#track coords=1\n",
    ),
    Layout(
        "QDNAseq's BED",
        "bins.bed",
        "",
        lambda b: [*bed(b), b.name, b.log2, "+"],
        above='track name="s" description="copynumber"\n',
    ),
    Layout(
        "HMMcopy",
        "s.tsv",
        "chr start end reads gc map valid ideal cor.gc cor.map copy",
        lambda b: [*closed(b), 99 + b.start // 9000, 0.45, 1, "TRUE", "TRUE", b.ratio, b.ratio, b.log2],
    ),
    Layout("ichorCNA", "s.txt", "chr start end log2_TNratio_corrected", lambda b: [*closed(b), b.log2]),
    Layout(
        "ichorCNA",
        "t.cna.seg",
        "chr start end s.copy.number s.event s.logR s.subclone.status",
        lambda b: [*closed(b), 2, "NEUT", b.log2, 0],
    ),
    Layout(
        "Control-FREEC",
        "s.txt",
        "Chromosome Start Ratio MedianRatio CopyNumber",
        lambda b: [b.chrom, b.first, b.ratio, 1, 2],
        gain=RATIO,
        width=401,
    ),
    Layout(
        "Control-FREEC",
        "s.txt",
        "Chromosome Start Ratio MedianRatio CopyNumber Gene",
        lambda b: [b.chrom, b.first, b.ratio, 1, 2, b.name],
        gain=RATIO,
    ),
    Layout(
        "WisecondorX", "s.bed", "chr start end id ratio zscore", lambda b: [*closed(b), b.name, b.log2, 0.5]
    ),
    Layout(
        "VarScan",
        "s.copynumber",
        "chrom chr_start chr_stop num_positions normal_depth tumor_depth log2_ratio gc_content",
        lambda b: [*closed(b), 100, 50.5, b.reads / 18, b.log2, 45.0],
        width=100,
    ),
    # R gives row names no heading.
    Layout(
        "ASCAT", "logR.txt", "chrs pos s", lambda b: [f"SNP{b.name}", b.chrom, b.end, b.log2], points=True
    ),
    Layout(
        "PennCNV",
        "array.txt",
        "Name Chr Position s.Log_R_Ratio s.B_Allele_Freq",
        lambda b: [f"rs{b.end}", b.chrom, b.end, b.log2, 0.5],
        points=True,
    ),
    Layout(
        "PennCNV",
        "array.txt",
        "Name s.Log_R_Ratio s.B_Allele_Freq",
        lambda b: [f"{b.chrom}:{b.end}", b.log2, 0.5],
        points=True,
    ),
    Layout(
        "Illumina's final report",
        "report.txt",
        "SNP_Name Sample_ID Chr Position B_Allele_Freq Log_R_Ratio",
        lambda b: [f"rs{b.end}", "s", b.chrom, b.end, 0.5, b.log2],
        above="[Header]\nGSGT Version\t2.0.4\nNum SNPs\t120\n[Data]\n",
        points=True,
    ),
    Layout(
        "Agilent Feature Extraction",
        "s.txt",
        "FEATURES FeatureNum ControlType ProbeName SystematicName PositionX LogRatio LogRatioError",
        lambda b: ["DATA", b.end // 10, 0, "A_1", b.name, 100.5, round(0.30103 * b.log2, 4), 0.06],
        gain=0.30103 * GAIN,
        above=AGILENT,
    ),
    Layout(
        "deepTools",
        "counts.tab",
        "#'chr' 'start' 'end' 'a.bam'",
        lambda b: [*bed(b), float(b.reads)],
        sample="a.bam",
        **READS,
    ),
    Layout("bedMethyl", "s.bed", "", bed_methyl, **SHARES),
    Layout("Bismark's coverage", "s.cov", "", lambda b: [b.chrom, b.end, b.end, *bismark(b)], **SHARES),
    Layout(
        "Bismark's coverage",
        "s.zero.cov",
        "",
        lambda b: [b.chrom, b.end - 1, b.end, *bismark(b)],
        sample="s.zero",
        **SHARES,
    ),
    Layout(
        "Bismark's coverage",
        "merged_CpG_evidence.cov",
        "",
        lambda b: [*closed(b), *bismark(b)],
        gain=RATIO / 2,
        sample="merged_CpG_evidence",
        width=2,
    ),
    Layout(
        "Bismark's cytosine report",
        "s.txt",
        "",
        lambda b: [b.chrom, b.end, "+", *bismark(b)[1:], "CG", "CGA"],
        **SHARES,
    ),
    Layout("DSS", "s.txt", "chr pos N X", lambda b: [b.chrom, b.end, 200, b.methylated], **SHARES),
    Layout(
        "counts with their trials",
        "s.tsv",
        "chr pos successes trials",
        lambda b: [b.chrom, b.end, b.methylated, 200],
        **SHARES,
    ),
    Layout(
        "SEG", "a.seg", "ID chrom loc.start loc.end num.mark seg.mean", lambda b: ["s", *closed(b), 7, b.log2]
    ),
    Layout(
        "SEG",
        "a.txt",
        "Sample Chromosome Start End Num_Probes Segment_Mean",
        lambda b: ["s", *closed(b), 7, b.log2],
    ),
    Layout("SEG", "a.seg", "who where first last level", lambda b: ["s", *closed(b), b.log2]),
    Layout("mosdepth", "s.regions.bed", "", lambda b: [*bed(b), 7, b.reads / 20], gain=45 * RATIO),
    Layout("samtools depth", "s.txt", "", lambda b: [b.chrom, b.end, b.reads], width=1, **READS),
    Layout("samtools depth", "d.txt", "#CHROM POS s", lambda b: [b.chrom, b.end, b.reads], width=1, **READS),
    Layout(
        "snp-pileup",
        "s.csv",
        "Chromosome Position Ref Alt File1R File1A File1E File1D File2R File2A File2E File2D",
        lambda b: [b.chrom, b.end, "A", "C", 450, 450, 0, 0, *halves(b), 1, 0],
        points=True,
    ),
    Layout(
        "seqz",
        "s.seqz",
        "chromosome position base.ref depth.normal depth.tumor depth.ratio Af Bf zygosity.normal GC.percent "
        "good.reads AB.normal AB.tumor tumor.strand",
        lambda b: [b.chrom, b.end, "A", 900, b.reads, b.ratio, 0.51, 0.49, "het", 44, 800, "AC", ".", 0],
        points=True,
    ),
    Layout(
        "a tumour with its normal",
        "s.tsv",
        "chr pos value normal_depth ref_count alt_count",
        lambda b: [b.chrom, b.end, b.reads, 900, *halves(b)],
        points=True,
    ),
    Layout("", "s.bedgraph", "", lambda b: [*bed(b), b.log2]),
    Layout("", "s.tsv", "bin log2", lambda b: [b.name, b.log2]),
    Layout("", "s.tsv", "chrom start end reads", lambda b: [*bed(b), b.reads], **READS),
    Layout("", "s.tsv", "ref pos depth", lambda b: [b.chrom, b.end, b.reads], points=True, **READS),
    Layout("", "a.tsv", "chr pos cov s", lambda b: [b.chrom, b.end, 200 + b.end % 7, b.log2], points=True),
    Layout(
        "",
        "s.tsv",
        "chrom start end tumor normal log2",
        lambda b: [*bed(b), b.reads, 900 + b.start % 7, b.log2],
    ),
]
