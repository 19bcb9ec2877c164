"""The values of one track at the bins of another."""

import polars as pl

_PLACE = ["chromosome", "start", "end"]


def bare(chromosomes: pl.Expr) -> pl.Expr:
    """Files of different tools spell chromosomes with and without "chr"."""
    return chromosomes.str.to_lowercase().str.strip_prefix("chr").replace("mt", "m")


def _shown(row: dict[str, object], suffix: str = "") -> str:
    return "{}:{}-{}".format(*(row[name + suffix] for name in _PLACE))


def _refuse(own: str, other: str) -> ValueError:
    return ValueError(f"the bins do not line up: the sample has {own} where this has {other} (0-based)")


def _keyed(rows: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(key=pl.col("chromosome").replace_strict(*keys, default=None))


def at_bins(bins: pl.DataFrame, track: pl.DataFrame) -> pl.Series:
    """The track's value for each of the ``bins``, or null where it has no row. It may have further rows."""
    if all(bins[name].equals(track[name]) for name in reversed(_PLACE)):
        return track["value"]
    names = pl.concat([rows["chromosome"].rle().struct.field("value") for rows in (bins, track)]).unique()
    keys = names.drop_nulls().to_frame("name").with_columns(key=bare(pl.first()).rank("dense"))
    bins = _keyed(bins.select(_PLACE), keys)
    track = _keyed(track.select(*_PLACE, "value"), keys).drop_nulls(_PLACE)
    if track.is_empty():
        raise ValueError("no row has a place")
    if track.n_unique(["key", "start"]) < track.height:
        track = track.group_by("key", "start", maintain_order=True).agg(
            pl.first("chromosome"), pl.max("end"), pl.col("value").fill_nan(None).mean()
        )
    found = bins.join(track, on=["key", "start"], how="left", maintain_order="left", coalesce=False)
    # Some tools end the last bin with its chromosome, and others give it the full length.
    uneven = found.filter(pl.col("end") != pl.col("end_right"), pl.col("start") < pl.max("start").over("key"))
    absent = bins.filter(found["start_right"].is_null()).drop_nulls()
    overlapping = (
        absent.with_columns(last=pl.col("end") - 1)
        .sort("last")
        .join_asof(track.with_columns(last="start").sort("last"), on="last", by="key", check_sortedness=False)
        .filter(pl.col("end_right") > pl.col("start"))
    )
    shown = [name + suffix for suffix in ("", "_right") for name in _PLACE]
    faulty = pl.concat([uneven.select(shown), overlapping.select(shown)]).sort("chromosome", "start")
    for row in faulty.head(1).iter_rows(named=True):
        raise _refuse(_shown(row), _shown(row, "_right"))
    if 2 * absent.height > bins.height:
        first = absent.row(0, named=True)
        later = track.filter(pl.col("key") == first["key"], pl.col("start") > first["start"]).sort("start")
        raise _refuse(_shown(first), _shown((later if later.height else track).row(0, named=True)))
    return found["value"]
