//! The processes that a thread has read last. A loop over spots or strikes reads one again and again, and its measure's
//! quadrature takes far longer than a price.

use super::{Family, Triplet};
use levy_sim::{Error, Process};
use std::{cell::RefCell, collections::VecDeque};

/// Enough for a basket of ten assets with a driver each, and some in common.
const KEPT: usize = 16;

/// A family's name, and the bits of its values.
pub(crate) type Key = (&'static str, Vec<u64>);

thread_local! {
    /// The oldest first. No lock is held, so a fork at any moment is safe.
    static RECENT: RefCell<VecDeque<(Key, Process)>> = RefCell::default();
}

/// From the values of the family's required keys.
pub(crate) fn process(family: &Family, values: &[f64]) -> Result<Process, Error> {
    let key = (family.name, values.iter().map(|value| value.to_bits()).collect());
    RECENT.with_borrow_mut(|recent| {
        if let Some((_, process)) = recent.iter().find(|known| known.0 == key) {
            return Ok(process.clone());
        }
        let process = family.triplet(values).and_then(Triplet::process)?;
        if recent.len() == KEPT {
            recent.pop_front();
        }
        recent.push_back((key, process.clone()));
        Ok(process)
    })
}

/// What tells a process's jumps from all others, if they are among the recent ones.
pub(crate) fn key_of(process: &Process) -> Option<Key> {
    let is_it = |known: &&(Key, Process)| std::ptr::eq(known.1.jumps(), process.jumps());
    RECENT.with_borrow(|recent| recent.iter().find(is_it).map(|(key, _)| key.clone()))
}
