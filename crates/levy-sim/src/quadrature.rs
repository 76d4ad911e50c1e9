//! Gauss–Legendre rules, and the adaptive splitting of an interval into pieces that they resolve.

/// The positive nodes of the eight-point rule on [-1, 1], with their weights.
const RULE: [(f64, f64); 4] = [
    (0.1834346424956498, 0.362683783378362),
    (0.525532409916329, 0.3137066458778873),
    (0.7966664774136267, 0.22238103445337448),
    (0.9602898564975363, 0.10122853629037626),
];
const TOLERANCE: f64 = 1e-11;
/// The most splits of one interval. A step in the integrand takes about 40; noise would take any number.
const MAX_SPLITS: usize = 400;

/// An interval, with points and weights that integrate a density over it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub lo: f64,
    pub hi: f64,
    pub nodes: [(f64, f64); 8],
}

impl Piece {
    pub(crate) fn new(lo: f64, hi: f64, density: &impl Fn(f64) -> f64) -> Self {
        let half = (hi - lo) / 2.0;
        let nodes = std::array::from_fn(|i| {
            let (node, weight) = RULE[i / 2];
            let x = lo + half * (1.0 + if i % 2 == 0 { node } else { -node });
            (x, weight * half * density(x))
        });
        Self { lo, hi, nodes }
    }

    pub(crate) fn mass(&self) -> f64 {
        self.nodes.iter().map(|node| node.1).sum()
    }

    /// The greatest density at a node.
    pub(crate) fn peak(&self) -> f64 {
        let weighted = self.nodes.iter().enumerate().map(|(i, node)| node.1 / RULE[i / 2].1);
        weighted.fold(0.0, f64::max) * 2.0 / (self.hi - self.lo)
    }
}

/// Appends pieces that cover [lo, hi], in order, each exact to a relative 1e-11 or to `negligible`.
pub(crate) fn split(
    lo: f64,
    hi: f64,
    density: &impl Fn(f64) -> f64,
    negligible: f64,
    pieces: &mut Vec<Piece>,
) {
    let mut open = vec![Piece::new(lo, hi, density)];
    let (mut negligible, mut splits) = (negligible, 0);
    while let Some(piece) = open.pop() {
        let middle = (piece.lo + piece.hi) / 2.0;
        let halves = [Piece::new(middle, piece.hi, density), Piece::new(piece.lo, middle, density)];
        let mass = halves[0].mass() + halves[1].mass();
        negligible = negligible.max(1e-14 * mass.abs());
        // Rounding in x limits what a narrow piece can reach.
        let tolerance = TOLERANCE + 1e-15 * piece.hi / (piece.hi - piece.lo);
        if (piece.mass() - mass).abs() > tolerance * mass.abs() + negligible && splits < MAX_SPLITS {
            open.extend(halves);
            splits += 1;
        } else if piece.mass() != 0.0 {
            pieces.push(piece);
        }
    }
}

/// The three-point rule, for intervals on which the integrand hardly changes.
pub(crate) fn short_integral(lo: f64, hi: f64, f: &impl Fn(f64) -> f64) -> f64 {
    let (middle, reach) = ((lo + hi) / 2.0, 0.15f64.sqrt() * (hi - lo));
    (hi - lo) * (5.0 * f(middle - reach) + 8.0 * f(middle) + 5.0 * f(middle + reach)) / 18.0
}
