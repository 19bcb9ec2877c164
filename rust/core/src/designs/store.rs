//! Float64 copies of recently used columns.

use crate::Result;
use crate::runtime::memory;
use std::collections::BTreeMap;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// Columns that are read together share one allocation. That is large enough for huge pages, where
/// single columns would be touched a small page at a time.
#[derive(Clone)]
pub struct Column {
    slab: Arc<Vec<f64>>,
    span: Range<usize>,
}

impl Deref for Column {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.slab[self.span.clone()]
    }
}

#[derive(Default)]
pub struct Store(BTreeMap<usize, Column>);

impl Store {
    /// `columns`, of `rows` values each. `read` fills those that are missing. At most `room` are kept.
    pub fn fetch(
        &mut self,
        columns: &[usize],
        rows: usize,
        room: usize,
        read: impl FnOnce(&[usize], Vec<&mut [f64]>) -> Result<()>,
    ) -> Result<Vec<Column>> {
        let mut missing: Vec<usize> = columns.iter().copied().filter(|j| !self.0.contains_key(j)).collect();
        if self.0.len() + missing.len() > room {
            // One column would keep its whole slab alive.
            self.0.clear();
            missing = columns.to_vec();
        }
        if !missing.is_empty() {
            let mut slab = memory::zeroed(missing.len() * rows)?;
            read(&missing, slab.chunks_exact_mut(rows).collect())?;
            let slab = Arc::new(slab);
            let column = |place: usize| Column { slab: slab.clone(), span: place * rows..(place + 1) * rows };
            self.0.extend(missing.into_iter().enumerate().map(|(place, j)| (j, column(place))));
        }
        Ok(columns.iter().map(|j| self.0[j].clone()).collect())
    }
}
