//! The quantile function, through points of the distribution function that are added where it bends.

use super::{Distribution, Payoff, distribution::Beyond, line::Kernel};
use levy_kernels::{LAST_SCORE, QuantileRow, Support, tails_to_scores};

/// Each interval may have this share of the tolerance.
const INTERVAL_SHARE: f64 = 0.02;
const MOST_POINTS: usize = 6000;
const MOST_ROUNDS: usize = 200;
/// Each narrows the place where a tail gives out ninefold. At the end of a law's support, that takes many.
const MOST_NARROWINGS: usize = 13;
/// Beside an interval that is this many times steeper or flatter, a cubic is no guide.
const KINK: f64 = 30.0;
/// Each point beyond the reach of the inversion is this many times as far out as the one before.
const EXTENSION: f64 = 1.5;
const MOST_EXTENSIONS: i32 = 100;
const CHECKS_PER_SCORE: f64 = 8.0;
/// Just beyond the last score of a table.
const SMALLEST_TAIL: f64 = 1e-20;
/// A tail is used only if its error is less than this share of it.
const RELIABLE: f64 = 0.05;
/// Keeps the points off the drift itself, where the law may have an atom.
const OFFSET: f64 = 0.138_196_601_125;

/// How the error of some quantiles is measured, and how large it may be.
///
/// The error is the mean distance from the true quantiles. Each distance is divided by the size of its
/// increment, held between two scales, since a functional may tell small moves apart more finely than large ones.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Precision {
    /// The error aimed at.
    pub tolerance: f64,
    /// The smaller scale.
    pub finest: f64,
    /// The larger scale.
    pub widest: f64,
    /// Where increments are large beside the smaller scale, their tails count as much as the middle, out to this
    /// probability.
    pub rarity: f64,
}

impl Precision {
    /// A mean distance of `tolerance` times `scale`.
    pub fn new(tolerance: f64, scale: f64) -> Self {
        Self { tolerance, finest: scale, widest: scale, rarity: 1.0 }
    }

    /// How much likelier a rare event makes an increment of this size and tail.
    fn emphasis(&self, size: f64, tail: f64) -> f64 {
        let most = self.rarity.max(tail).recip();
        most.min((LAST_SCORE * size / self.finest).min(600.0).exp())
    }

    /// How much the scores between two points count.
    fn weight(&self, from: &Point, to: &Point) -> f64 {
        let chance =
            if from.score < 0.0 && to.score >= 0.0 { 1.0 - from.tail - to.tail } else { from.tail - to.tail };
        let emphasis = self.emphasis(from.level.abs().max(to.level.abs()), 0.0);
        (chance.abs() * emphasis).min(to.score - from.score).max(0.0)
    }
}

#[derive(Clone, Copy)]
struct Point {
    /// Measured from the drift.
    level: f64,
    score: f64,
    /// The chance beyond it on the side of its score's sign, with the error in that.
    tail: f64,
    error: f64,
    /// The error between it and the next point, once that has been checked and accepted.
    misfit: Option<f64>,
}

/// In Newton's form, and held within a range.
struct Cubic {
    nodes: [f64; 3],
    terms: [f64; 4],
    range: [f64; 2],
}

impl Cubic {
    fn at(&self, score: f64) -> f64 {
        let level = (0..3).rev().fold(self.terms[3], |sum, k| self.terms[k] + (score - self.nodes[k]) * sum);
        level.max(self.range[0]).min(self.range[1])
    }
}

/// The quantiles of a [`Distribution`], less the [drift](super::Transform::drift), by normal score.
pub struct Quantiles {
    /// In rising order of both level and score.
    points: Vec<Point>,
    /// For the scores before each point, and those after the last.
    cubics: Vec<Cubic>,
    precision: Precision,
    location: f64,
    deviation: f64,
    support: Support,
    error: f64,
}

impl Distribution<'_> {
    /// The quantiles out to the scores ±9. They may miss the precision: see [`Quantiles::error`].
    pub fn quantiles(self, precision: Precision) -> Quantiles {
        let Precision { tolerance, finest, .. } = precision;
        let (location, deviation, support) =
            (self.sum.location, self.sum.deviation, self.sum.transform.support());
        let law = self.within(1e-3 * tolerance.min(1e-3) * precision.rarity.sqrt(), 0.1 * tolerance * finest);
        let mut quantiles = Quantiles {
            points: first_points(&law),
            precision,
            location,
            deviation,
            support,
            error: 0.0,
            cubics: Vec::new(),
        };
        quantiles.keep_rising();
        let _ = (0..MOST_ROUNDS).take_while(|_| quantiles.refine(&law)).count();
        [-1.0, 1.0].into_iter().for_each(|sign| quantiles.extend(&law, sign));
        quantiles.error = quantiles.total_error();
        if quantiles.points.len() < 4 {
            // The law is so nearly an atom on the drift that it is taken for one.
            let size = |payoff| {
                law.means(payoff, &[location]).iter().map(|mean| mean.value + mean.error).sum::<f64>()
            };
            quantiles.points.clear();
            quantiles.error = (size(Payoff::Excess) + size(Payoff::Shortfall)) / (finest * precision.rarity);
        }
        quantiles.cubics = (0..=quantiles.points.len()).map(|next| quantiles.cubic(next)).collect();
        quantiles
    }

    /// `None` for a level whose tail is too small to be used.
    fn points(&self, levels: &[f64]) -> Vec<Option<Point>> {
        let tails = self.beyond(Kernel::Step, levels);
        // Negative for a lower tail.
        let smaller = |Beyond { sign, mean }: &Beyond| match mean.value {
            ..=0.5 => sign * mean.value.max(SMALLEST_TAIL),
            _ => -sign * (1.0 - mean.value).max(SMALLEST_TAIL),
        };
        let mut scores = Vec::from_iter(tails.iter().map(smaller));
        tails_to_scores(&mut scores);
        let point = |((beyond, score), &level): ((&Beyond, f64), &f64)| {
            let tail = smaller(beyond).abs();
            let error = beyond.mean.error + f64::EPSILON * beyond.mean.value.abs();
            (tail > SMALLEST_TAIL && error < RELIABLE * tail).then_some(Point {
                level,
                score,
                tail,
                error,
                misfit: None,
            })
        };
        tails.iter().zip(scores).zip(levels).map(point).collect()
    }
}

/// Points around the mean, then ever further out, and then closing in on where each tail gives out.
fn first_points(law: &Distribution) -> Vec<Point> {
    const BATCH: usize = 8;
    let (mean, deviation) = (law.sum.mean, law.sum.deviation);
    let mut points = Vec::new();
    for sign in [-1.0, 1.0] {
        let level_at = |step: f64| mean + deviation * 4.0 * ((sign * step + OFFSET) / 4.0).sinh();
        let (mut step, mut stride, mut narrowings) = (-0.5, 1.0, 0);
        while narrowings < MOST_NARROWINGS && points.len() < MOST_POINTS {
            let steps: [f64; BATCH] = std::array::from_fn(|index| step + stride * (index + 1) as f64);
            let found = Vec::from_iter(law.points(&steps.map(level_at)).into_iter().map_while(|point| point));
            step += stride * found.len() as f64;
            if found.len() < BATCH {
                (stride, narrowings) = (stride / (BATCH + 1) as f64, narrowings + 1);
            }
            points.extend(found);
            let is_far = |point: &Point| sign * point.score > LAST_SCORE;
            if points.last().is_some_and(is_far) {
                break;
            }
        }
    }
    points
}

impl Quantiles {
    /// The quantile with this normal score.
    pub fn at(&self, score: f64) -> f64 {
        self.within(self.points.partition_point(|point| point.score <= score), score)
    }

    /// Their error, as their [`Precision`] measures it.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// The error that another function of the score has beside these quantiles, in the same measure.
    pub(crate) fn distance(&self, other: impl Fn(f64) -> f64) -> f64 {
        let of_interval = |(index, ends): (usize, &[Point])| {
            let (weight, width) = (self.precision.weight(&ends[0], &ends[1]), ends[1].score - ends[0].score);
            // An atom makes one interval wide, and the other function may stray anywhere in it.
            let checks = (width * CHECKS_PER_SCORE).ceil().max(1.0);
            let misfit = |check: usize| {
                let score = ends[0].score + width * (check as f64 + 0.382) / checks;
                let level = self.within(index + 1, score);
                self.relative(other(score) - level, level)
            };
            weight * (0..checks as usize).map(misfit).sum::<f64>() / checks
        };
        self.points
            .windows(2)
            .enumerate()
            .filter(|(_, ends)| ends[0].score < ends[1].score)
            .map(of_interval)
            .sum()
    }

    /// The same on this many equal cells.
    pub(crate) fn row(&self, cells: usize) -> QuantileRow {
        let mut next = 0;
        QuantileRow::new(cells, |score| {
            next += self.points[next..].iter().take_while(|point| point.score <= score).count();
            self.within(next, score)
        })
    }

    /// Where they lie.
    pub(crate) fn support(&self) -> Support {
        self.support
    }

    /// `next` is the first point above the score.
    fn within(&self, next: usize, score: f64) -> f64 {
        self.cubics[next].at(score)
    }

    /// For the scores before a point.
    fn cubic(&self, next: usize) -> Cubic {
        let (points, held) =
            (&self.points, |point: &Point| point.level.clamp(self.support.least, self.support.most));
        if points.len() < 4 || next == 0 || next == points.len() {
            let level = points.get(next.saturating_sub(1)).map_or(0.0, held);
            return Cubic { nodes: [0.0; 3], terms: [level, 0.0, 0.0, 0.0], range: [level; 2] };
        }
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|index| &points[next.saturating_sub(2).min(points.len() - 4) + index]);
        let slope = |from: &Point, to: &Point| (to.level - from.level) / (to.score - from.score);
        let (first, second, third) = (slope(a, b), slope(b, c), slope(c, d));
        let (from, to) = (&points[next - 1], &points[next]);
        let range = [held(from), held(to)];
        if first.max(second).max(third) >= KINK * first.min(second).min(third) {
            return Cubic { nodes: [from.score; 3], terms: [from.level, slope(from, to), 0.0, 0.0], range };
        }
        let bends = [(second - first) / (c.score - a.score), (third - second) / (d.score - b.score)];
        let twist = (bends[1] - bends[0]) / (d.score - a.score);
        Cubic { nodes: [a.score, b.score, c.score], terms: [a.level, first, bends[0], twist], range }
    }

    fn relative(&self, distance: f64, level: f64) -> f64 {
        let size = level.abs().min((level + self.location).abs()).max(0.0);
        distance.abs() / size.max(self.precision.finest).min(self.precision.widest)
    }

    fn at_worst(&self, from: &Point, to: &Point) -> f64 {
        self.precision.weight(from, to) * self.relative(to.level - from.level, from.level)
    }

    /// Sorts the points, and undoes any fall in their scores, which is noise across a gap in the law.
    fn keep_rising(&mut self) {
        self.points.sort_by(|a, b| a.level.total_cmp(&b.level));
        self.points.dedup_by(|later, earlier| later.level == earlier.level);
        let mut highest = f64::NEG_INFINITY;
        for point in &mut self.points {
            highest = highest.max(point.score);
            point.score = highest;
        }
    }

    /// Checks the middle of each open interval, and makes it a point. Returns whether there were any.
    fn refine(&mut self, law: &Distribution) -> bool {
        let open =
            Vec::from_iter((1..self.points.len()).filter(|&next| self.points[next - 1].misfit.is_none()));
        let middle = |&next: &usize| (self.points[next - 1].level + self.points[next].level) / 2.0;
        let levels = Vec::from_iter(open.iter().map(middle));
        let mut added = Vec::new();
        for (&next, found) in open.iter().zip(law.points(&levels)) {
            let (from, to) = (self.points[next - 1], self.points[next]);
            let weight = self.precision.weight(&from, &to);
            let at_worst = self.at_worst(&from, &to);
            let Some(found) =
                found.filter(|found| at_worst > 0.0 && from.level < found.level && found.level < to.level)
            else {
                self.points[next - 1].misfit = Some(at_worst);
                continue;
            };
            // A check near one end, as beside an atom, says little of the middle.
            let place = (found.score - from.score) / (to.score - from.score);
            let misfit = if 0.0 < place && place < 1.0 {
                let seen = self.relative(self.cubic(next).at(found.score) - found.level, found.level);
                at_worst.min(weight * seen / (4.0 * place * (1.0 - place)).powi(2))
            } else {
                at_worst
            };
            let is_done =
                misfit <= INTERVAL_SHARE * self.precision.tolerance || self.points.len() > MOST_POINTS;
            // The point more than halves the error of each half.
            self.points[next - 1].misfit = is_done.then_some(misfit / 4.0);
            added.push(Point { misfit: self.points[next - 1].misfit, ..found });
        }
        self.points.extend(added);
        self.keep_rising();
        !open.is_empty()
    }

    /// Where the inversion gives out, a tail is that of one large jump. It goes on as the jumps' own does, so that
    /// what lies out there can be seen, and all of it counts as error.
    fn extend(&mut self, law: &Distribution, sign: f64) {
        let end = if sign > 0.0 { self.points.last() } else { self.points.first() };
        let Some(&end) = end.filter(|end| (0.0..LAST_SCORE).contains(&(sign * end.score))) else { return };
        let (jumps, mean) = (law.sum.transform.process.jumps(), law.sum.mean);
        let rate = |size: f64| jumps.sides[usize::from(sign > 0.0)].rate_beyond(size / law.sum.heaviest);
        let first = sign * (end.level - mean);
        let (at_end, mut previous) = (rate(first), end);
        for size in (1..MOST_EXTENSIONS)
            .map(|step| first * EXTENSION.powi(step))
            .take_while(|_| at_end > 0.0 && first > 0.0)
        {
            let tail = (end.tail * rate(size) / at_end).max(SMALLEST_TAIL);
            let mut score = [sign * tail];
            tails_to_scores(&mut score);
            previous = Point {
                level: mean + sign * size,
                score: score[0],
                tail,
                error: previous.tail,
                misfit: Some(0.0),
            };
            self.points.push(previous);
            if tail == SMALLEST_TAIL {
                break;
            }
        }
        self.keep_rising();
    }

    fn total_error(&self) -> f64 {
        let [first, .., last] = &self.points[..] else { return f64::INFINITY };
        let of_interval = |ends: &[Point]| {
            let [from, to] = [&ends[0], &ends[1]];
            // An error in the probabilities moves the quantiles by that error times their slope.
            let emphasis =
                self.precision.emphasis(from.level.abs().max(to.level.abs()), from.tail.max(to.tail));
            let of_tails =
                emphasis * from.error.max(to.error) * self.relative(to.level - from.level, from.level);
            from.misfit.unwrap_or_else(|| self.at_worst(from, to)) + of_tails
        };
        // Beyond its last point, a tail is taken to reach on average as far again, or to the end of the support.
        let beyond = |point: &Point, end: f64| {
            let by_variance = self.deviation / point.tail.sqrt();
            let reach =
                (end - point.level).abs().min(point.level.abs().max(self.precision.widest.min(by_variance)));
            let chance = if (end - point.level) * point.score > 0.0 { point.tail } else { 1.0 };
            (chance / self.precision.rarity).min(LAST_SCORE) * self.relative(reach, point.level)
        };
        let ends = beyond(first, self.support.least) + beyond(last, self.support.most);
        self.points.windows(2).map(of_interval).sum::<f64>() + ends
    }
}
