//! The quantiles of one increment. A thread keeps its last few, since a loop over strikes and the bumps of a spot ask
//! for the same ones again.

use crate::{
    engines::tabulated::Ground,
    family::recent,
    sampling::{Request, map_on},
};
use levy_kernels::{QuantileRow, Support};
use levy_sim::{Precision, internal::Tabulate};
use std::{cell::RefCell, collections::VecDeque, sync::Arc};

/// A table's cells are doubled from the first number until it is precise enough, up to the second.
const FEWEST_CELLS: usize = 72;
const MOST_CELLS: usize = FEWEST_CELLS << 9;
/// Two precisions for each driver of a ten-asset basket. A table has a megabyte at most.
const KEPT: usize = 32;

/// The jumps, and the bits of all else that decides a table. `None` for jumps that have no name, such as a user's.
type Key = Option<(recent::Key, [u64; 7])>;

thread_local! {
    /// The oldest first.
    static RECENT: RefCell<VecDeque<(Key, Arc<Table>)>> = RefCell::default();
}

pub(super) struct Table {
    pub row: QuantileRow,
    pub support: Support,
    pub drift: f64,
    pub error: f64,
}

impl Table {
    /// One for each length. Only those that this thread has not kept are built.
    pub(super) fn of_lengths(
        ground: &Ground,
        lengths: &[f64],
        precision: Precision,
        request: Option<&Request>,
    ) -> Result<Vec<Arc<Self>>, String> {
        let kept =
            Vec::from_iter(lengths.iter().map(|&length| (length, recall(&key(ground, length, precision)))));
        let build = |(length, kept): &(f64, Option<Arc<Self>>)| match kept {
            Some(table) => Ok(table.clone()),
            None => Self::new(ground, *length, precision).map(Arc::new),
        };
        let tables = map_on(request, &kept, build).map_err(|error| error.to_string())?;
        let tables = tables.into_iter().collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())?;
        for ((length, _), table) in kept.iter().zip(&tables).filter(|((_, kept), _)| kept.is_none()) {
            keep(key(ground, *length, precision), table);
        }
        Ok(tables)
    }

    fn new(ground: &Ground, length: f64, precision: Precision) -> Result<Self, levy_sim::Error> {
        let mut of_points = precision;
        of_points.tolerance /= 2.0;
        let quantiles = ground.transform.increment(length)?.quantiles(of_points);
        let mut cells = FEWEST_CELLS;
        loop {
            let row = quantiles.row(cells);
            let distance = quantiles.distance(|score| row.at(score));
            if distance <= of_points.tolerance.max(quantiles.error()) || cells == MOST_CELLS {
                let (support, drift) = (quantiles.support(), length * ground.transform.drift());
                return Ok(Self { row, support, drift, error: distance + quantiles.error() });
            }
            cells *= 2;
        }
    }
}

fn key(ground: &Ground, length: f64, precision: Precision) -> Key {
    let (process, Precision { tolerance, finest, widest, rarity, .. }) =
        (&ground.model.leading().process, precision);
    let rest = [process.diffusion(), ground.transform.drift(), length, tolerance, finest, widest, rarity];
    Some((recent::key_of(process)?, rest.map(f64::to_bits)))
}

fn recall(key: &Key) -> Option<Arc<Table>> {
    RECENT.with_borrow(|recent| recent.iter().find(|known| known.0 == *key).map(|(_, table)| table.clone()))
}

fn keep(key: Key, table: &Arc<Table>) {
    if key.is_none() {
        return;
    }
    RECENT.with_borrow_mut(|recent| {
        if recent.len() == KEPT {
            recent.pop_front();
        }
        recent.push_back((key, table.clone()));
    });
}
