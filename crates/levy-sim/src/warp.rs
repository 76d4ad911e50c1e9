//! Turning the paths of one approximation into nearby paths of a nearby process.
//!
//! Each jump is moved to the size that has as many larger ones under the other measure. Where the jumps of a sign
//! are infinitely many, the other cutoff is the one that keeps their number. Where they are not, the number is
//! corrected by a likelihood ratio.

use crate::{Approximation, Band, Error, Jumps, Process, SmallJumps, process::Drift, sizes};
use levy_kernels::Bin;

/// The error allowed in the intensity of a sign's jumps, as a share of it.
const COUNT_ERROR: f64 = 1e-7;

/// The jumps of one sign as a map between sizes and the share of them that is larger.
struct Ranks {
    /// Largest first, with positive sizes.
    bins: Vec<Bin>,
    /// The intensity before each bin, and then that of all.
    before: Vec<f64>,
    /// The least size of each bin of the density with its place, in order; and the same for the atoms.
    stretches: Vec<(f64, usize)>,
    atoms: Vec<(f64, usize)>,
}

fn size_at(Bin { cubic: [a, b, c, d], .. }: &Bin, fraction: f64) -> f64 {
    a + fraction * (b + fraction * (c + fraction * d))
}

impl Ranks {
    fn new(jumps: &Jumps, sign: f64, cutoff: f64) -> Self {
        let positive = |bin: Bin| Bin { cubic: bin.cubic.map(|coefficient| sign * coefficient), ..bin };
        let mut bins = Vec::from_iter(sizes::bins(jumps, Band::above(cutoff)).into_iter().map(positive));
        bins.retain(|bin| size_at(bin, 0.5) > 0.0 && bin.mass > 0.0);
        bins.sort_by(|a, b| size_at(b, 0.5).total_cmp(&size_at(a, 0.5)));
        bins.dedup_by(|later, first| {
            let is_same = later.cubic == first.cubic;
            first.mass += if is_same { later.mass } else { 0.0 };
            is_same
        });
        let mut before = vec![0.0];
        bins.iter().for_each(|bin| before.push(before[before.len() - 1] + bin.mass));
        let starts = bins.iter().enumerate().rev().map(|(place, bin)| (bin.cubic[0], place));
        let (atoms, stretches) = starts.partition(|&(_, place)| bins[place].cubic[1..] == [0.0; 3]);
        Self { bins, before, stretches, atoms }
    }

    fn intensity(&self) -> f64 {
        self.before[self.bins.len()]
    }

    /// The uniform number places a jump among those of its very size.
    fn rank(&self, size: f64, uniform: f64) -> f64 {
        let (place, fraction) = match self.atoms.binary_search_by(|atom| atom.0.total_cmp(&size)) {
            Ok(atom) => (self.atoms[atom].1, uniform),
            Err(_) => {
                let stretch = self.stretches.partition_point(|stretch| stretch.0 <= size).saturating_sub(1);
                let Some(&(_, place)) = self.stretches.get(stretch) else { return uniform };
                let bin @ Bin { cubic: [a, b, c, d], .. } = &self.bins[place];
                let newton = |at: f64| at - (size_at(bin, at) - size) / (b + at * (2.0 * c + 3.0 * d * at));
                (place, newton(newton(newton((size - a) / (b + c + d)))))
            }
        };
        let fraction = if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) };
        (self.before[place + 1] - fraction * self.bins[place].mass) / self.intensity()
    }

    fn size(&self, rank: f64) -> f64 {
        let mass = rank * self.intensity();
        let place = self.before[1..self.bins.len()].partition_point(|&before| before < mass);
        let bin = &self.bins[place];
        size_at(bin, ((self.before[place + 1] - mass) / bin.mass).clamp(0.0, 1.0))
    }
}

struct SideWarp {
    from: Ranks,
    to: Ranks,
    is_finite: bool,
}

/// A map from the paths of an approximation to those of one of another process.
///
/// Time may pass at another pace on the new paths: at a pace of 2, each stretch lasts twice as long.
pub struct Warp {
    /// Downwards, and upwards.
    sides: [SideWarp; 2],
    fastest: f64,
    /// The new drift between jumps.
    pub slope: f64,
    /// The new deviation of the Brownian part.
    pub sigma: f64,
}

fn on_side(jumps: &Jumps, sign: f64, band: Band, f: impl Fn(f64) -> f64) -> f64 {
    jumps.integral(band, |x| if sign * x > 0.0 { f(x) } else { 0.0 })
}

/// The cutoff above which the jumps of a sign have this intensity.
fn cutoff_for(jumps: &Jumps, sign: f64, intensity: f64) -> Option<f64> {
    let excess = |log: f64| on_side(jumps, sign, Band::above(log.exp2()), |_| 1.0) / intensity - 1.0;
    let (mut lo, mut hi) = (-130.0, 130.0);
    while hi - lo > 1e-11 {
        let middle = (lo + hi) / 2.0;
        *(if excess(middle) > 0.0 { &mut lo } else { &mut hi }) = middle;
    }
    (excess(hi).abs() < COUNT_ERROR).then(|| hi.exp2())
}

impl Warp {
    /// For paces up to `fastest`.
    pub fn new(
        from: &Approximation,
        to: &Process,
        small_jumps: SmallJumps,
        fastest: f64,
    ) -> Result<Self, Error> {
        let refuse = |reason: &str| Error::Measure(format!("paths cannot be carried over, since {reason}"));
        let (old, new) = (from.process().jumps(), to.jumps());
        let side = |index: usize| {
            let (sign, is_finite) = (old.sides[index].sign, old.sides[index].is_finite());
            let ranks = Ranks::new(old, sign, from.cutoff());
            let cutoff = match is_finite || ranks.bins.is_empty() {
                true => from.cutoff(),
                false => {
                    let intensity = on_side(old, sign, Band::above(from.cutoff()), |_| 1.0);
                    cutoff_for(new, sign, intensity / fastest)
                        .ok_or_else(|| refuse("no cutoff keeps the number of their jumps"))?
                }
            };
            // Without jumps of its own to move, the sign has all of them replaced.
            let cutoff = if ranks.bins.is_empty() && !is_finite { f64::MAX } else { cutoff };
            let side = SideWarp { from: ranks, to: Ranks::new(new, sign, cutoff), is_finite };
            match side.from.bins.is_empty() == side.to.bins.is_empty() {
                true => Ok((side, cutoff)),
                false => Err(refuse(
                    "only one of the processes has jumps of some sign, beyond a negligible chance",
                )),
            }
        };
        let ((down, lower), (up, upper)) = (side(0)?, side(1)?);

        // From the approximation at the smaller cutoff, a band of one sign is replaced too.
        let (sign, band) =
            (if lower > upper { -1.0 } else { 1.0 }, Band { lo: lower.min(upper), hi: lower.max(upper) });
        let finer = to.approximate(band.lo, small_jumps)?;
        let added =
            if small_jumps == SmallJumps::Brownian { on_side(new, sign, band, |x| x * x) } else { 0.0 };
        let slope = finer.drift()
            + match to.drift {
                Drift::Growth(_) => on_side(new, sign, band, f64::exp_m1) - added / 2.0,
                Drift::Mean(_) | Drift::Slope(_) => on_side(new, sign, band, |x| x),
            };
        let sigma = (finer.sigma().powi(2) + added).sqrt();
        if from.sigma() == 0.0 && sigma > 0.0 {
            return Err(refuse("only one of the processes has a Brownian part"));
        }
        Ok(Self { sides: [down, up], fastest, slope, sigma })
    }

    /// Whether [`jump`](Self::jump) reads its uniform number.
    pub fn has_atoms(&self) -> bool {
        self.sides.iter().any(|side| !side.from.atoms.is_empty())
    }

    /// What a jump becomes, with the factor that it adds to the likelihood ratio. It is 0 if it is left out.
    pub fn jump(&self, jump: f64, pace: f64, uniform: f64) -> (f64, f64) {
        let SideWarp { from, to, is_finite } = &self.sides[usize::from(jump > 0.0)];
        let rank = from.rank(jump.abs(), uniform);
        match (to.bins.is_empty(), is_finite) {
            (true, _) => (0.0, 1.0),
            (_, true) => (to.size(rank).copysign(jump), pace * to.intensity() / from.intensity()),
            _ if rank * self.fastest > pace => (0.0, 1.0),
            _ => (to.size(rank * self.fastest / pace).copysign(jump), 1.0),
        }
    }

    /// The logarithm of the likelihood ratio of a path with no jumps, from its old and its new horizon.
    pub fn quiet_log_ratio(&self, old: f64, new: f64) -> f64 {
        let finite = self.sides.iter().filter(|side| side.is_finite);
        finite.map(|side| old * side.from.intensity() - new * side.to.intensity()).sum()
    }
}
