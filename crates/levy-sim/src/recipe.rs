//! How a built-in measure was made, so that results can name it.

const MOST_PARAMETERS: usize = 6;

/// The name of a built-in measure and the arguments of its constructor, as problem files spell them.
#[derive(Clone, Copy, Debug)]
pub struct Recipe<'a> {
    /// The type of the model, or of the law of its jumps.
    pub name: &'static str,
    /// The sizes of an empirical law, unless they were too many to keep.
    pub sizes: &'a [f64],
    /// How many it was given.
    pub count: usize,
    /// Separated by spaces.
    keys: &'static str,
    values: [f64; MOST_PARAMETERS],
}

impl Recipe<'_> {
    pub(crate) fn new(name: &'static str, keys: &'static str, given: &[f64]) -> Self {
        let mut values = [0.0; MOST_PARAMETERS];
        values[..given.len()].copy_from_slice(given);
        Self { name, sizes: &[], count: 0, keys, values }
    }

    pub(crate) fn with_sizes(self, sizes: &[f64], count: usize) -> Recipe<'_> {
        Recipe { name: self.name, sizes, count, keys: self.keys, values: self.values }
    }

    /// Each key with its value.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.keys.split_whitespace().zip(self.values)
    }
}
