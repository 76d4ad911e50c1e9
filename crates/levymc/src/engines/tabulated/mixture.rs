//! Laws of the scores that favour rare paths, and the weights that undo them.

use super::{Points, Scores};
use crate::sampling;
use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;
use levy_kernels::{LANES, Lanes, math, resized, simd_level};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use std::{
    ops::{Range, RangeInclusive},
    sync::LazyLock,
};

/// The scores about which a spike may lie. They are multiples of the first, so one exponential serves all.
pub(super) const SPIKES: [f64; 8] = [2.0, 4.0, 6.0, 8.0, -2.0, -4.0, -6.0, -8.0];
static DAMPINGS: LazyLock<[f64; SPIKES.len()]> =
    LazyLock::new(|| SPIKES.map(|spike| (-spike * spike / 2.0).exp()));
/// A climb leaves alone the sticks below this share of its longest. A block has about so many above it.
const SHORTEST_CLIMB: f64 = 0.01;
const CLIMBING_STICKS: usize = 9;
const MOST_PROPOSALS: usize = 1024;
pub(super) const STRONGEST: f64 = 12.0;
pub(super) const FACTORS: RangeInclusive<f64> = 1e-3..=10.0;
/// No density is taken to be more than this many times the true one, which keeps their sums finite.
const LARGEST_RATIO: f64 = 1e200;
/// The costs of distorting a path, of one ratio, and of each piece in the ratio of spikes.
const PATH_COST: f64 = 8.0;
const RATIO_COST: f64 = 0.6;
const PIECE_COST: f64 = 0.12;

/// Moves the scores of some pieces as a drift would move a Brownian motion's: by `strength` deviations in all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Leg {
    pub pieces: Range<usize>,
    pub strength: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Proposal {
    /// In order, and apart. With none, it is the true law.
    Legs(Vec<Leg>),
    /// Moves each score with this chance, as a large jump would: by one of the [`SPIKES`], or by any.
    Spikes { chance: f64, which: Option<usize> },
    /// Gives one of two drifts to each stick that is below this share of the horizon, with even chances: a path
    /// climbs to a rare extreme on some of its sticks, and on the others comes back or goes on as usual. The drifts
    /// would move a stick of just that share by `strength` and by `back` deviations.
    Climb { longest: f64, strength: f64, back: f64 },
    /// Multiplies the scores of some pieces by a factor, as a sum of squares needs.
    Spread { pieces: Range<usize>, factor: f64 },
}

pub(super) type Mixture = sampling::Mixture<Proposal>;
pub(super) type Weighting = sampling::Weighting<Proposal>;

#[derive(Default)]
pub(super) struct Ratios {
    /// For each block, each proposal's density over the true one.
    pub values: Vec<Lanes>,
    /// The true density over the mixture's.
    pub weights: Vec<Lanes>,
    choices: Vec<Lanes>,
    block: Block,
}

/// One block's pieces, as the ratios need them.
#[derive(Default)]
struct Block {
    /// From each piece to the last: the sums of the shares, of the scores times their square roots, and of the
    /// squared scores.
    lengths: Vec<Lanes>,
    sums: Vec<Lanes>,
    squares: Vec<Lanes>,
    /// For each piece, the square root of its share and its score.
    pieces: Vec<[Lanes; 2]>,
    /// For each piece, the ratio of each spike and then their mean.
    spikes: Vec<[Lanes; SPIKES.len() + 1]>,
}

/// The joint score of some pieces. Neighbouring proposals mostly move the same ones.
#[derive(Default)]
struct LegScore {
    pieces: Range<usize>,
    score: Lanes,
}

impl Mixture {
    pub(super) fn is_sound(&self, pieces: usize) -> bool {
        let is_sound = |proposal: &Proposal| match proposal {
            Proposal::Legs(legs) => {
                let fits = |leg: &Leg| {
                    !leg.pieces.is_empty() && leg.pieces.end <= pieces && leg.strength.abs() <= STRONGEST
                };
                legs.iter().all(fits)
                    && legs.windows(2).all(|pair| pair[0].pieces.end <= pair[1].pieces.start)
            }
            Proposal::Spikes { chance, which } => {
                (1e-9..1.0).contains(chance) && which.is_none_or(|which| which < SPIKES.len())
            }
            Proposal::Climb { longest, strength, back } => {
                (1e-30..=1.0).contains(longest) && strength.abs() <= STRONGEST && back.abs() <= STRONGEST
            }
            Proposal::Spread { pieces: own, factor } => {
                !own.is_empty() && own.end <= pieces && FACTORS.contains(factor)
            }
        };
        self.proposals.first() == Some(&Proposal::Legs(Vec::new()))
            && self.proposals.len() == self.shares.len()
            && self.shares.len() <= MOST_PROPOSALS
            && self.proposals.iter().all(is_sound)
            && self.shares.iter().all(|&share| share > 0.0)
            && (self.shares.iter().sum::<f64>() - 1.0).abs() < 1e-9
    }

    pub(super) fn cost(&self, pieces: usize) -> f64 {
        let spikes = self.spikes() + if self.spikes() > 0 { 2 * SPIKES.len() } else { 0 };
        let climbs =
            self.proposals.iter().filter(|proposal| matches!(proposal, Proposal::Climb { .. })).count();
        PATH_COST
            + RATIO_COST * (self.proposals.len() + CLIMBING_STICKS * climbs) as f64
            + PIECE_COST * (pieces * (8 + spikes)) as f64
    }

    fn spikes(&self) -> usize {
        self.proposals.iter().filter(|proposal| matches!(proposal, Proposal::Spikes { .. })).count()
    }

    /// Takes a coordinate, by which each path will pick its proposal.
    pub(super) fn choose(&self, points: &mut Points, blocks: usize, ratios: &mut Ratios) {
        points.uniforms(resized(&mut ratios.choices, blocks));
    }

    /// Moves scores that were drawn under the true law, and weighs them.
    pub(super) fn distort(
        &self,
        pieces: usize,
        scores: &mut Scores,
        points: &mut Points,
        ratios: &mut Ratios,
    ) {
        let mut below = 0.0;
        let edges = Vec::from_iter(self.shares.iter().map(|share| {
            below += share;
            below
        }));
        for (path, &choice) in Lanes::flat(&ratios.choices[..scores.blocks]).iter().enumerate() {
            let index = edges.partition_point(|&edge| edge < choice).min(edges.len() - 1);
            self.proposals[index].apply(path, pieces, scores, points);
        }
        resized(&mut ratios.values, scores.blocks * self.proposals.len());
        resized(&mut ratios.weights, scores.blocks);
        dispatch!(simd_level(), simd => weigh(simd, self, pieces, scores, ratios));
    }
}

impl Proposal {
    fn apply(&self, path: usize, pieces: usize, scores: &mut Scores, points: &mut Points) {
        let at = |piece: usize| piece * scores.blocks * LANES + path;
        let (values, shares) = (Lanes::flat_mut(&mut scores.values), Lanes::flat(&scores.shares));
        let share = |piece: usize| shares.get(at(piece)).copied().unwrap_or(1.0);
        match self {
            Self::Legs(legs) => {
                for Leg { pieces, strength } in legs {
                    let speed = strength / pieces.clone().map(share).sum::<f64>().sqrt();
                    pieces.clone().for_each(|piece| values[at(piece)] += speed * share(piece).sqrt());
                }
            }
            Self::Climb { longest, strength, back } => {
                let climbing =
                    (0..pieces).filter(|&piece| (SHORTEST_CLIMB * longest..*longest).contains(&share(piece)));
                for piece in climbing {
                    let strength = if points.stream.random() { strength } else { back };
                    values[at(piece)] += strength * (share(piece) / longest).sqrt();
                }
            }
            Self::Spread { pieces, factor } => pieces.clone().for_each(|piece| values[at(piece)] *= factor),
            Self::Spikes { chance, which } => {
                let (per_piece, mut next) = ((-chance).ln_1p(), 0.0);
                loop {
                    // The pieces that are passed over are geometrically many.
                    next += ((1.0 - points.stream.random::<f64>()).ln() / per_piece).floor();
                    if next >= pieces as f64 {
                        break;
                    }
                    values[at(next as usize)] +=
                        SPIKES[which.unwrap_or_else(|| points.stream.random_range(..SPIKES.len()))];
                    next += 1.0;
                }
            }
        }
    }
}

#[simd]
fn weigh<S: Simd>(simd: S, mixture: &Mixture, pieces: usize, scores: &Scores, ratios: &mut Ratios) {
    let (count, has_spikes) = (mixture.proposals.len(), mixture.spikes() > 0);
    for block in 0..scores.blocks {
        ratios.block.read(simd, scores, block, pieces, has_spikes);
        let (mut density, mut known) = (f64x8::splat(simd, 0.0), <[LegScore; 2]>::default());
        let values = &mut ratios.values[block * count..];
        for ((proposal, &share), value) in mixture.proposals.iter().zip(&mixture.shares).zip(values) {
            let ratio = ratios.block.ratio(simd, proposal, &mut known).min(LARGEST_RATIO);
            value.store(ratio);
            density = ratio.mul_add(share, density);
        }
        ratios.weights[block].store(1.0 / density);
    }
}

impl Block {
    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, scores: &Scores, block: usize, pieces: usize, has_spikes: bool) {
        let (lengths, sums) = (resized(&mut self.lengths, pieces + 1), resized(&mut self.sums, pieces + 1));
        let (mut length, mut sum) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        let (squares, mut square) = (resized(&mut self.squares, pieces + 1), f64x8::splat(simd, 0.0));
        self.pieces.resize(pieces, Default::default());
        // From the back, since later sticks are ever shorter.
        for piece in (0..pieces).rev() {
            let at = piece * scores.blocks + block;
            let score = scores.values[at].load(simd);
            let (share, root) = match scores.shares.get(at) {
                Some(share) => (share.load(simd), share.load(simd).sqrt()),
                None => (f64x8::splat(simd, 1.0), f64x8::splat(simd, 1.0)),
            };
            self.pieces[piece] = [Lanes::of(root), Lanes::of(score)];
            (length, sum) = (length + share, root.mul_add(score, sum));
            lengths[piece].store(length);
            sums[piece].store(sum);
            square = score.mul_add(score, square);
            squares[piece].store(square);
        }
        self.spikes.resize(if has_spikes { pieces } else { 0 }, Default::default());
        let dampings = *DAMPINGS;
        for (piece, spikes) in self.spikes.iter_mut().enumerate() {
            let up = math::exp(scores.values[piece * scores.blocks + block].load(simd) * SPIKES[0]);
            let mut mean = f64x8::splat(simd, 0.0);
            for (first, base) in [(0, up), (SPIKES.len() / 2, 1.0 / up)] {
                let mut power = base;
                for which in first..first + SPIKES.len() / 2 {
                    spikes[which].store(power * dampings[which]);
                    mean = power.mul_add(dampings[which] / SPIKES.len() as f64, mean);
                    power *= base;
                }
            }
            spikes[SPIKES.len()].store(mean);
        }
    }

    #[inline(always)]
    fn ratio<S: Simd>(&self, simd: S, proposal: &Proposal, known: &mut [LegScore; 2]) -> f64x8<S> {
        match proposal {
            Proposal::Legs(legs) => {
                let mut log = f64x8::splat(simd, 0.0);
                for (place, Leg { pieces, strength }) in legs.iter().enumerate() {
                    let known = &mut known[place % 2];
                    if known.pieces != *pieces {
                        let length =
                            self.lengths[pieces.start].load(simd) - self.lengths[pieces.end].load(simd);
                        let sum = self.sums[pieces.start].load(simd) - self.sums[pieces.end].load(simd);
                        *known = LegScore {
                            pieces: pieces.clone(),
                            score: Lanes::of(sum / length.max(f64::MIN_POSITIVE).sqrt()),
                        };
                    }
                    log = (known.score.load(simd) - strength / 2.0).mul_add(*strength, log);
                }
                math::exp(log)
            }
            Proposal::Climb { longest, strength, back } => {
                let (mut product, highest, lowest) =
                    (f64x8::splat(simd, 1.0), longest.sqrt(), (SHORTEST_CLIMB * longest).sqrt());
                for [root, score] in &self.pieces {
                    let is_climbing = root.load(simd).simd_lt(highest) & root.load(simd).simd_ge(lowest);
                    if is_climbing.any_true() {
                        let unit = is_climbing.select(root.load(simd) / highest, f64x8::splat(simd, 0.0));
                        let other = match *back {
                            0.0 => f64x8::splat(simd, 1.0),
                            back => shifted(score.load(simd), unit * back),
                        };
                        product *= (shifted(score.load(simd), unit * *strength) + other) * 0.5;
                    }
                }
                product
            }
            Proposal::Spread { pieces, factor } => {
                let squares = self.squares[pieces.start].load(simd) - self.squares[pieces.end].load(simd);
                math::exp(
                    squares.mul_add((1.0 - factor.powi(-2)) / 2.0, -(pieces.len() as f64) * factor.ln()),
                )
            }
            Proposal::Spikes { chance, which } => {
                // Four products at a time keep the multipliers busy.
                let (mut products, which) = ([f64x8::splat(simd, 1.0); 4], which.unwrap_or(SPIKES.len()));
                let (fours, rest) = self.spikes.as_chunks::<4>();
                for four in fours {
                    for (product, spikes) in products.iter_mut().zip(four) {
                        *product *= spikes[which].load(simd).mul_add(*chance, 1.0 - chance);
                    }
                }
                for spikes in rest {
                    products[0] *= spikes[which].load(simd).mul_add(*chance, 1.0 - chance);
                }
                (products[0] * products[1]) * (products[2] * products[3])
            }
        }
    }
}

/// The density of a normal with this mean over the standard one's.
#[inline(always)]
fn shifted<S: Simd>(score: f64x8<S>, mean: f64x8<S>) -> f64x8<S> {
    math::exp(mean.mul_add(-0.5, score) * mean)
}
