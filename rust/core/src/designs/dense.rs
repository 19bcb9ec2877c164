//! A borrowed dense matrix of any number type, in C or Fortran order.

use std::ops::Range;

pub trait Entry: Copy + Sync + Into<f64> {}

impl<T: Copy + Sync + Into<f64>> Entry for T {}

pub struct Dense<'a, T> {
    pub values: &'a [T],
    pub rows: usize,
    pub columns: usize,
    pub row_major: bool,
}

impl<T: Entry> Dense<'_, T> {
    pub(super) fn row_part(&self, row: usize, columns: &Range<usize>) -> &[T] {
        &self.values[row * self.columns..][columns.clone()]
    }

    pub(super) fn column_part(&self, column: usize, rows: &Range<usize>) -> &[T] {
        &self.values[column * self.rows..][rows.clone()]
    }
}
