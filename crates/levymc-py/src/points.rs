//! Whole paths, which differ in length, gathered into rectangular arrays.

use levymc::Path;
use std::iter::Peekable;

/// A block ends before its arrays would have more entries than this, unless it has only one path. It bounds
/// the memory of NumPy's temporaries on deep levels, and keeps them in the cache.
const MOST_ENTRIES: usize = 1 << 16;

/// The points of one path.
pub struct Row {
    times: Vec<f64>,
    values: Vec<f64>,
}

impl Row {
    pub fn of(path: Path) -> Self {
        let (times, values) = path.points().unzip();
        Self { times, values }
    }
}

/// Consecutive paths, a row each. A short row repeats its last point.
pub struct Block {
    /// The numbers of rows and of columns.
    pub shape: [usize; 2],
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Block {
    /// Takes as many rows as fit, or none if there are no more.
    pub fn take(rows: &mut Peekable<impl Iterator<Item = Row>>) -> Option<Self> {
        let first = rows.next()?;
        let (mut columns, mut taken) = (first.times.len(), vec![first]);
        while let Some(row) =
            rows.next_if(|row| (taken.len() + 1) * columns.max(row.times.len()) <= MOST_ENTRIES)
        {
            columns = columns.max(row.times.len());
            taken.push(row);
        }
        let padded = |part: fn(&Row) -> &[f64]| {
            let mut entries = Vec::with_capacity(taken.len() * columns);
            for (index, row) in taken.iter().map(part).enumerate() {
                entries.extend_from_slice(row);
                entries.resize((index + 1) * columns, row[row.len() - 1]);
            }
            entries
        };
        let (times, values) = (padded(|row| &row.times), padded(|row| &row.values));
        Some(Self { shape: [taken.len(), columns], times, values })
    }
}
