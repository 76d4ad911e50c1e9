//! The unit of work.

use crate::{BoxError, Error, Level, Recorder, Stream, Tally, catch_panic};
use rand::SeedableRng;
use serde::{Deserialize, Serialize};

/// Some samples of one level. Its random stream depends on the seed, the level and the index alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Batch {
    /// The run's seed.
    pub seed: u64,
    /// The level.
    pub level: usize,
    /// The batch's place among those of its level.
    pub index: u64,
    /// The number of samples.
    pub size: usize,
}

impl Batch {
    /// Draws the batch. A panic in the level comes back as an error.
    pub fn sample(&self, level: &dyn Level, outputs: usize) -> Result<Tally, Error> {
        let mut key = Stream::seed_from_u64(self.seed).get_seed();
        key.iter_mut().zip((self.level as u64).to_le_bytes()).for_each(|(byte, level)| *byte ^= level);
        let mut rng = Stream::from_seed(key);
        rng.set_stream(self.index);

        let mut recorder = Recorder::new(outputs);
        let outcome = catch_panic(|| level.sample(self.size, &mut rng, &mut recorder));
        let failure = |source: BoxError| Error::Level { level: self.level, source };
        if let Some((output, value)) = recorder.bad_sample {
            return Err(Error::BadSample { level: self.level, output, value });
        }
        outcome.map_err(failure)?;
        let tally = recorder.finish();
        if !tally.holds(outputs, self.size as u64) {
            return Err(failure(format!("did not record {} samples of each output", self.size).into()));
        }
        Ok(tally)
    }
}
