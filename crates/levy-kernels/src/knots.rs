//! The times at which every path is stopped: the union of some regular grids.

pub struct Knots {
    /// Each knot as a fraction of the horizon, in order. The last is 1, and 0 is not among them.
    fractions: Vec<(u64, u64)>,
    /// The length of the interval that ends at each knot, and then a 0.
    pub(crate) widths: Vec<f64>,
    pub(crate) regular: bool,
}

impl Knots {
    /// The times i T / n for each n in `grids`, all of which are positive and below 2^32.
    pub fn new(horizon: f64, grids: &[usize]) -> Self {
        let mut grids: Vec<u64> = grids.iter().map(|&n| n as u64).chain([1]).collect();
        grids.sort_unstable();
        grids.dedup();
        let needed = || grids.iter().filter(|&&n| !grids.iter().any(|&other| other > n && other % n == 0));
        let mut fractions: Vec<(u64, u64)> = needed().flat_map(|&n| (1..=n).map(move |i| (i, n))).collect();
        fractions.sort_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1)));
        fractions.dedup_by(|a, b| a.0 * b.1 == b.0 * a.1);
        let starts = [(0, 1)].into_iter().chain(fractions.iter().copied());
        let width =
            |(a, b): ((u64, u64), &(u64, u64))| horizon * (b.0 * a.1 - a.0 * b.1) as f64 / (a.1 * b.1) as f64;
        let widths = starts.zip(&fractions).map(width).chain([0.0]).collect();
        Self { regular: needed().count() == 1, fractions, widths }
    }

    pub fn count(&self) -> usize {
        self.fractions.len()
    }

    /// The knots that make up the grid of `n` steps, which must be one of those given to `new`.
    pub fn of_grid(&self, n: usize) -> Vec<usize> {
        (1..=n as u64)
            .map(|i| self.fractions.partition_point(|knot| knot.0 * (n as u64) < i * knot.1))
            .collect()
    }
}
