//! Recognises first differences in SciPy's formats.

use crate::Result;
use crate::runtime::memory;

/// Whether compressed rows or columns hold first differences. It reads SciPy's arrays as they are,
/// because converting them would take longer than the segmentation.
pub fn is_first_difference(by_rows: bool, starts: &[i32], indices: &[i32], values: &[f64]) -> bool {
    let (pairs, edges) = (indices.as_chunks::<2>().0, values.len() / 2);
    let (shift, last) = (usize::from(by_rows), 2 * edges);
    let opposite = values
        .as_chunks::<2>()
        .0
        .iter()
        .fold(true, |all, [a, b]| all & (a + b == 0.0) & (*a != 0.0) & a.is_finite());
    let placed = (0..).zip(pairs).fold(true, |all, (i, [a, b])| all & (*a == i) & (*b == i + shift as i32));
    let cut = (0..).zip(starts).fold(true, |all, (i, &start): (i32, _)| {
        all & (start == (2 * i + shift as i32 - 1).clamp(0, last as i32))
    });
    opposite && placed && cut && values.len() == last && starts.len() == edges + 2 - shift
}

/// The same for coordinates in any order, where all rows have the same scale.
pub fn is_first_difference_by_coordinates(rows: &[i32], columns: &[i32], values: &[f64]) -> Result<bool> {
    let mut seen = memory::filled(values.len(), false)?;
    let sign = |row: i32, column: i32| if column == row { 1.0 } else { -1.0 };
    let scale = values.first().map_or(0.0, |value| value * sign(rows[0], columns[0]));
    let mut entries = rows.iter().zip(columns).zip(values);
    Ok(scale.is_normal()
        && entries.all(|((&row, &column), &value)| {
            let place = seen.get_mut((row as usize).wrapping_add(column as usize));
            (column == row || column - 1 == row)
                && value == scale * sign(row, column)
                && place.is_some_and(|seen| !std::mem::replace(seen, true))
        }))
}
