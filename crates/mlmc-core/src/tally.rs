//! The moments that come back from a batch.

use crate::{BoxError, Moments, moments::PowerSums};
use serde::{Deserialize, Serialize};

/// Takes a batch's samples and keeps only their moments.
pub struct Recorder {
    sums: Vec<[PowerSums; 2]>,
    pub(crate) bad_sample: Option<(usize, f64)>,
    /// If it has any entries, the samples go here and nowhere else.
    pub(crate) kept: Vec<[Vec<f64>; 2]>,
}

impl Recorder {
    pub(crate) fn new(outputs: usize) -> Self {
        Self { sums: vec![Default::default(); outputs], bad_sample: None, kept: Vec::new() }
    }

    /// Records samples of one output: `corrections` are fine minus coarse, and `fine` the fine values
    /// alone. On level 0 the corrections are the fine values, or anything else with their mean.
    pub fn record(&mut self, output: usize, corrections: &[f64], fine: &[f64]) -> Result<(), BoxError> {
        if let Some([all_corrections, all_fine]) = self.kept.get_mut(output) {
            all_corrections.extend_from_slice(corrections);
            all_fine.extend_from_slice(fine);
            return Ok(());
        }
        let sums = self.sums.get_mut(output).ok_or_else(|| format!("there is no output {output}"))?;
        if corrections.len() != fine.len() {
            return Err(
                format!("{} corrections came with {} fine values", corrections.len(), fine.len()).into()
            );
        }
        PowerSums::add(sums, [corrections, fine]);
        for (sums, values) in sums.iter().zip([corrections, fine]) {
            if !sums.in_range() {
                let worst = values.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
                self.bad_sample.get_or_insert((output, worst.unwrap_or(f64::NAN)));
                return Err("a sample is out of range".into());
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Tally {
        let moments = |side: usize| self.sums.iter().map(|sums| sums[side].moments()).collect();
        Tally { corrections: moments(0), fine: moments(1) }
    }
}

/// The moments of some samples of one level, for each output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub(crate) corrections: Vec<Moments>,
    pub(crate) fine: Vec<Moments>,
}

impl Tally {
    pub(crate) fn empty(outputs: usize) -> Self {
        Self { corrections: vec![Moments::default(); outputs], fine: vec![Moments::default(); outputs] }
    }

    pub(crate) fn samples(&self) -> u64 {
        self.corrections.first().map_or(0, Moments::count)
    }

    pub(crate) fn holds(&self, outputs: usize, samples: u64) -> bool {
        [&self.corrections, &self.fine]
            .iter()
            .all(|side| side.len() == outputs && side.iter().all(|m| m.count() == samples && m.is_sound()))
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        let theirs = other.corrections.iter().chain(&other.fine);
        self.corrections.iter_mut().chain(&mut self.fine).zip(theirs).for_each(|(a, b)| a.merge(b));
    }
}
