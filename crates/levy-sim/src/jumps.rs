//! A Lévy measure resolved into quadrature nodes, from which all its integrals are taken.

use crate::{
    Error, LevyMeasure,
    quadrature::{self, Piece},
};
use std::{collections::BTreeMap, sync::OnceLock};

/// Sizes from 2^-OCTAVES to 2^OCTAVES are integrated. Below, the density is continued as a power.
const OCTAVES: i32 = 130;
/// From this index on, an exponent has the jumps' mean taken off. That mean grows without bound as the index nears
/// 1, and would swamp the rest.
pub(crate) const COMPENSATED_INDEX: f64 = 0.9;
/// The exponential of anything less is 0, which the system's library is slow to say.
pub(crate) const UNDERFLOW: f64 = -745.0;

/// The sizes of jumps, of either sign, with `lo < |x| <= hi`.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// Jumps of this size and smaller are left out.
    pub lo: f64,
    /// Larger jumps are left out.
    pub hi: f64,
}

impl Band {
    /// Every size.
    pub const ALL: Self = Self::above(0.0);

    /// The sizes above `lo`.
    pub const fn above(lo: f64) -> Self {
        Self { lo, hi: f64::INFINITY }
    }

    /// The sizes up to `hi`.
    pub const fn up_to(hi: f64) -> Self {
        Self { lo: 0.0, hi }
    }
}

/// The jumps of a [`Process`](crate::Process), as integrals of its Lévy measure.
pub struct Jumps {
    pub(crate) measure: Box<dyn LevyMeasure>,
    pub(crate) sides: [Side; 2],
    tail_rates: (f64, f64),
    /// Integrals that are asked for again and again.
    variance: OnceLock<f64>,
    forward_excess: OnceLock<f64>,
    square_excess: OnceLock<f64>,
}

/// The jumps of one sign, by size.
pub(crate) struct Side {
    pub sign: f64,
    edges: Vec<f64>,
    pub pieces: Vec<Piece>,
    atoms: Vec<(f64, f64)>,
    /// Near 0 the density is `smallest_density * (x / smallest)^(-1 - index)`.
    index: f64,
    smallest_density: f64,
    tail: Option<PowerTail>,
}

/// Beyond the largest size that is integrated, a density that goes on as x^(-1 - index).
#[derive(Clone, Copy)]
struct PowerTail {
    index: f64,
    /// At that size.
    log_density: f64,
}

impl PowerTail {
    fn of(log_density: impl Fn(f64) -> f64) -> Option<Self> {
        let logs = [0, 8, 16].map(|octaves| log_density(2f64.powi(OCTAVES - octaves)));
        let [index, before] = [0, 1].map(|step| (logs[step + 1] - logs[step]) / 256f64.ln() - 1.0);
        let is_straight = index.is_finite() && (index - before).abs() <= 1e-9 * index.abs();
        is_straight.then_some(Self { index, log_density: logs[0] })
    }

    fn moment(self, power: i32) -> f64 {
        match self.index - f64::from(power) {
            ..1e-9 => f64::INFINITY,
            excess => from_log(self.log_density + f64::from(power + 1) * 2f64.powi(OCTAVES).ln()) / excess,
        }
    }
}

impl Side {
    fn new(measure: &dyn LevyMeasure, sign: f64) -> Result<Self, Error> {
        let density = |x: f64| measure.density(sign * x);
        let (smallest, largest) = (2f64.powi(-OCTAVES), 2f64.powi(OCTAVES));
        let landmarks =
            measure.landmarks().into_iter().map(|x| sign * x).filter(|&x| x > smallest && x < largest);
        let mut edges: Vec<f64> =
            (-OCTAVES..=OCTAVES).map(|power| 2f64.powi(power)).chain(landmarks).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();

        let (mut pieces, mut variance, mut last_share) = (Vec::new(), 0.0, 0.0);
        for pair in edges.windows(2) {
            // Formulas such as e^(bx) / sinh(x) overflow to NaN long after the jumps have died out.
            let died_out = variance > 0.0 && last_share < 1e-30;
            let density = |x: f64| Some(density(x)).filter(|d| d.is_finite() || !died_out).unwrap_or(0.0);
            let known = pieces.len();
            quadrature::split(
                pair[0],
                pair[1],
                &density,
                1e-20 * variance / (pair[1] * pair[1]),
                &mut pieces,
            );
            let nodes = || pieces[known..].iter().flat_map(|piece: &Piece| piece.nodes);
            if let Some((x, _)) = nodes().find(|node| !(node.1 >= 0.0 && node.1.is_finite())) {
                let (x, value) = (sign * x, density(x));
                return Err(Error::Measure(format!(
                    "the Lévy density is {value} at x = {x:e}; it must be finite and not negative"
                )));
            }
            let added: f64 = nodes().map(|(x, weight)| weight * x * x).sum();
            variance += added;
            last_share = added / variance;
        }
        let smallest_density = density(smallest);
        let index = Some((smallest_density / density(256.0 * smallest)).log2() / 8.0 - 1.0)
            .filter(|index| smallest_density > 0.0 && index.is_finite())
            .unwrap_or(f64::NEG_INFINITY);
        // Only finitely many jumps can be drawn without a scale that their variance would set.
        let tail = PowerTail::of(|x| measure.log_density(sign * x)).filter(|_| index < -1e-9);
        if tail.is_some_and(|tail| tail.moment(1).is_infinite()) {
            return Err(Error::Measure("the mean of the jumps is infinite, so they need a limit".into()));
        } else if tail.is_none() && (last_share > 1e-9 || index > 2.0 - 1e-9 || variance > 1e60) {
            return Err(Error::Measure(
                "the variance of the jumps is infinite, or too large to compute".into(),
            ));
        }
        let mut atoms: Vec<(f64, f64)> =
            measure.atoms().into_iter().map(|(x, mass)| (sign * x, mass)).collect();
        if let Some((x, mass)) =
            atoms.iter().find(|(x, mass)| !(x.abs() < largest && (0.0..1e60).contains(mass)))
        {
            return Err(Error::Measure(format!("the atom of mass {mass} at {} is out of range", sign * x)));
        }
        atoms.retain(|&(x, mass)| x > 0.0 && mass > 0.0);
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self { sign, edges, pieces, atoms, index, smallest_density, tail })
    }

    /// The stretches of the density within a band, each with its stored piece if that is whole.
    pub(crate) fn stretches(&self, band: Band) -> impl Iterator<Item = (f64, f64, Option<&Piece>)> {
        let first = self.pieces.partition_point(|piece| piece.hi <= band.lo);
        self.pieces[first..].iter().take_while(move |piece| piece.lo < band.hi && band.lo < band.hi).map(
            move |piece| {
                let (lo, hi) = (piece.lo.max(band.lo), piece.hi.min(band.hi));
                (lo, hi, (lo == piece.lo && hi == piece.hi).then_some(piece))
            },
        )
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.atoms.is_empty()
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.index < -1e-9
    }

    pub(crate) fn is_compensated(&self) -> bool {
        self.index >= COMPENSATED_INDEX
    }

    /// The expected number of larger jumps in a unit of time, to within the share of one node.
    pub(crate) fn rate_beyond(&self, size: f64) -> f64 {
        let pieces = &self.pieces[self.pieces.partition_point(|piece| piece.hi <= size)..];
        let nodes = pieces.iter().flat_map(|piece| piece.nodes).chain(self.atoms.iter().copied());
        nodes.filter(|node| node.0 > size).map(|node| node.1).sum()
    }

    pub(crate) fn atoms(&self, band: Band) -> &[(f64, f64)] {
        let count = |bound: f64| self.atoms.partition_point(|atom| atom.0 <= bound);
        &self.atoms[count(band.lo)..count(band.hi.max(band.lo))]
    }

    /// ∫ |x|^power over the part of a band that lies outside every piece.
    fn outside_pieces(&self, power: i32, band: Band) -> f64 {
        let beyond = self.tail.filter(|_| band.hi.is_infinite() && band.lo.is_finite());
        self.below_pieces(power, band) + beyond.map_or(0.0, |tail| tail.moment(power))
    }

    /// ∫ |x|^power over the part of a band that lies below every piece.
    pub(crate) fn below_pieces(&self, power: i32, band: Band) -> f64 {
        let (smallest, excess) = (self.edges[0], f64::from(power) - self.index);
        match band.lo < smallest && band.hi >= smallest {
            false => 0.0,
            true if excess < 1e-9 => f64::INFINITY,
            true => self.smallest_density * smallest.powi(power + 1) / excess,
        }
    }
}

impl Jumps {
    pub(crate) fn new(measure: Box<dyn LevyMeasure>) -> Result<Self, Error> {
        let sides = [Side::new(&*measure, -1.0)?, Side::new(&*measure, 1.0)?];
        let (variance, forward_excess, square_excess) = Default::default();
        // Rounding leaves a power a rate of its own, or hides its tail altogether.
        let rate = |side: &Side, given: f64| if side.tail.is_some() { 0.0 } else { given };
        let (down, up) = measure.tail_rates();
        let tail_rates = (rate(&sides[0], down), rate(&sides[1], up));
        Ok(Self { sides, tail_rates, measure, variance, forward_excess, square_excess })
    }

    pub(crate) fn density(&self, x: f64) -> f64 {
        self.measure.density(x)
    }

    /// See [`LevyMeasure::tail_rates`].
    pub fn tail_rates(&self) -> (f64, f64) {
        self.tail_rates
    }

    /// The powers of the size at which the lower and the upper tail of finitely many jumps fall, and from which
    /// on their moments are infinite. One is infinite if its tail falls faster than any power.
    pub fn tail_indices(&self) -> (f64, f64) {
        self.sides.each_ref().map(|side| side.tail.map_or(f64::INFINITY, |tail| tail.index)).into()
    }

    /// The power at which the count of jumps grows as their size falls; negative if it stays finite.
    pub fn index(&self) -> f64 {
        self.sides[0].index.max(self.sides[1].index)
    }

    /// Whether a path has finitely many. The sign of the [index](Self::index) will not tell, as 0 is rounded either way.
    pub(crate) fn are_finitely_many(&self) -> bool {
        self.sides.iter().all(Side::is_finite)
    }

    /// Whether the sizes of the jumps in a finite time have a finite sum.
    pub fn has_finite_variation(&self) -> bool {
        self.index() < 1.0 - 1e-9
    }

    /// Visits (signed size, weight) pairs that integrate over a band any function that is smooth on the
    /// scale `resolution`.
    pub(crate) fn visit(&self, band: Band, resolution: f64, mut visit: impl FnMut(f64, f64)) {
        for side in &self.sides {
            let density = |x: f64| self.density(side.sign * x);
            let mut visit_all =
                |nodes: &[(f64, f64)]| nodes.iter().for_each(|node| visit(side.sign * node.0, node.1));
            for (lo, hi, whole) in side.stretches(band) {
                let parts = ((hi - lo) / resolution).ceil().max(1.0);
                match whole {
                    Some(piece) if parts == 1.0 => visit_all(&piece.nodes),
                    _ => (0..parts as usize).for_each(|part| {
                        let edge = |part: usize| lo + (hi - lo) * part as f64 / parts;
                        visit_all(&Piece::new(edge(part), edge(part + 1), &density).nodes);
                    }),
                }
            }
            visit_all(side.atoms(band));
        }
    }

    /// ∫ f over a band, for an f that is smooth between powers of two.
    pub fn integral(&self, band: Band, f: impl Fn(f64) -> f64) -> f64 {
        let mut sum = 0.0;
        self.visit(band, f64::INFINITY, |x, weight| sum += weight * f(x));
        sum
    }

    /// ∫ x^power over a band: the intensity, the mean, the variance and so on.
    pub fn moment(&self, power: i32, band: Band) -> f64 {
        let rest: f64 =
            self.sides.iter().map(|side| side.sign.powi(power) * side.outside_pieces(power, band)).sum();
        self.integral(band, |x| x.powi(power)) + rest
    }

    pub(crate) fn variance(&self) -> f64 {
        *self.variance.get_or_init(|| self.moment(2, Band::ALL))
    }

    /// ∫ (e^x − 1 − x).
    pub(crate) fn forward_excess(&self) -> f64 {
        *self.forward_excess.get_or_init(|| self.exponential_moment(1.0, 0.0))
    }

    /// ∫ (e^(θx) − 1 − θx). Every price asks for its mean and its second moment.
    pub(crate) fn excess(&self, theta: f64) -> f64 {
        match theta {
            1.0 => self.forward_excess(),
            2.0 => *self.square_excess.get_or_init(|| self.exponential_moment(2.0, 0.0)),
            _ => self.exponential_moment(theta, 0.0),
        }
    }

    /// The same over the jumps above `cutoff`.
    pub(crate) fn exponential_moment(&self, theta: f64, cutoff: f64) -> f64 {
        if theta == 0.0 {
            return 0.0;
        }
        if theta >= self.tail_rates.1 || -theta >= self.tail_rates.0 {
            return f64::INFINITY;
        }
        let excess = |z: f64| {
            if z.abs() < 1e-3 {
                z * z * (0.5 + z * (1.0 / 6.0 + z * (1.0 / 24.0 + z / 120.0)))
            } else {
                z.exp_m1() - z
            }
        };
        let (near, far) =
            (Band { lo: cutoff, hi: theta.abs().recip() }, Band::above(cutoff.max(theta.abs().recip())));
        let mut sum = self.integral(near, |x| excess(theta * x));
        for side in &self.sides {
            sum += theta * theta / 2.0 * side.below_pieces(2, near);
            sum += side.atoms(far).iter().map(|&(x, mass)| mass * excess(theta * side.sign * x)).sum::<f64>();
            // The weight moves the mass far out, beyond the stored pieces.
            let integrand = |size: f64| {
                let (z, log) = (theta * side.sign * size, self.measure.log_density(side.sign * size));
                if log.is_finite() && log.max(z + log) > UNDERFLOW {
                    (z + log).exp() - (1.0 + z) * log.exp()
                } else {
                    0.0
                }
            };
            let mut pieces = Vec::new();
            for pair in side.edges.windows(2).filter(|pair| pair[1] > far.lo) {
                quadrature::split(pair[0].max(far.lo), pair[1], &integrand, 1e-17 * sum, &mut pieces);
                sum += pieces.drain(..).map(|piece| piece.mass()).sum::<f64>();
            }
        }
        if sum.is_nan() { f64::INFINITY } else { sum }
    }

    /// The smallest cutoff above which `weight` integrates to at most `amount`, to about 1%.
    pub fn cutoff_for(&self, amount: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let (mut lo, mut hi) = (f64::from(-OCTAVES), f64::from(OCTAVES));
        while hi - lo > 0.01 {
            let middle = (lo + hi) / 2.0;
            *(if self.integral(Band::above(middle.exp2()), &weight) > amount { &mut lo } else { &mut hi }) =
                middle;
        }
        hi.exp2()
    }

    /// A band's jumps in bins a quarter of an octave wide, as (signed root-mean-square size, intensity),
    /// largest first.
    pub(crate) fn histogram(&self, band: Band) -> Vec<(f64, f64)> {
        let mut bins: BTreeMap<(u64, bool), (f64, f64)> = BTreeMap::new();
        self.visit(band, f64::INFINITY, |x, weight| {
            let bin = bins.entry((x.abs().to_bits() >> 50, x > 0.0)).or_default();
            *bin = (bin.0 + weight * x * x, bin.1 + weight);
        });
        let bins = bins.into_iter().rev().filter(|(_, (squares, _))| *squares > 0.0);
        bins.map(|((_, up), (squares, mass))| ((squares / mass).sqrt() * if up { 1.0 } else { -1.0 }, mass))
            .collect()
    }
}

/// e^`log`.
pub(crate) fn from_log(log: f64) -> f64 {
    if log < UNDERFLOW { 0.0 } else { log.exp() }
}
