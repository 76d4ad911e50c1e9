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
    /// Whether it is a law of claims, for a model of the type `compound-poisson`.
    pub is_law: bool,
    layer: [f64; 2],
    /// Separated by spaces.
    keys: &'static str,
    values: [f64; MOST_PARAMETERS],
}

impl Recipe<'_> {
    pub(crate) fn new(name: &'static str, keys: &'static str, given: &[f64]) -> Self {
        let mut values = [0.0; MOST_PARAMETERS];
        values[..given.len()].copy_from_slice(given);
        Self { name, sizes: &[], count: 0, is_law: false, layer: [0.0, f64::INFINITY], keys, values }
    }

    pub(crate) fn with_sizes(self, sizes: &[f64], count: usize) -> Recipe<'_> {
        let Self { name, is_law, layer, keys, values, .. } = self;
        Recipe { name, sizes, count, is_law, layer, keys, values }
    }

    pub(crate) fn with_layer(self, deductible: f64, limit: f64) -> Self {
        Self { is_law: !matches!(self.name, "merton" | "kou"), layer: [deductible, limit], ..self }
    }

    /// The deductible and the limit, where they change anything.
    pub fn layer(&self) -> impl Iterator<Item = (&'static str, f64)> {
        ["deductible", "limit"]
            .into_iter()
            .zip(self.layer)
            .filter(|(_, size)| *size > 0.0 && size.is_finite())
    }

    /// Each key with its value.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.keys.split_whitespace().zip(self.values)
    }
}
