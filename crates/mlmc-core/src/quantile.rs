//! A quantile, read off the chances of exceeding some points near it.
//!
//! Those chances are means, so levels, weights and checkpoints work on them as on any other. The quantile lies
//! between the points at which they pass its own, however the law behaves there. So an atom needs no special care.

use crate::Error;

/// A band this many errors wide on each side is taken to hold the true chances.
const SURE: f64 = 3.5;
/// And one this wide probably does.
const LIKELY: f64 = 2.0;
/// The law is flat where it changes by less than this share of the error.
const FLAT: f64 = 0.1;

/// Makes a [`Hierarchy`](crate::Hierarchy) estimate the least q with P(value ≤ q) ≥ `probability`.
///
/// Output j must be 1 where the value is above point j, and otherwise 0. The run then has one target and one
/// result. Its error is at least the distance between the points around the quantile, over √3. Where they lie
/// is best found by a run to a looser target, whose [`Tail::bracket`] holds the quantile.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantile {
    probability: f64,
    points: Vec<f64>,
    bounds: [f64; 2],
}

impl Quantile {
    /// The `points` must rise, within the `bounds` of the value, which may be infinite.
    pub fn new(probability: f64, points: Vec<f64>, bounds: [f64; 2]) -> Result<Self, Error> {
        let is_inside = |point: &f64| point.is_finite() && bounds[0] <= *point && *point <= bounds[1];
        if !(probability > 0.0 && probability < 1.0) {
            Err(Error::invalid("probability", probability, "must be between 0 and 1"))
        } else if points.is_empty() || !points.is_sorted() || !points.iter().all(is_inside) {
            Err(Error::invalid("points", points.len(), "there must be some, which rise within the bounds"))
        } else {
            Ok(Self { probability, points, bounds })
        }
    }

    pub(crate) fn points(&self) -> &[f64] {
        &self.points
    }

    /// Takes the chance of exceeding each point, with its error.
    pub(crate) fn tail(&self, chances: impl Iterator<Item = (f64, f64)>) -> Tail {
        let inner = self.points.iter().zip(chances).map(|(&at, (chance, error))| Knot { at, chance, error });
        let [first, last] = [(self.bounds[0], 1.0), (self.bounds[1], 0.0)].map(|(at, chance)| Knot {
            at,
            chance,
            error: 0.0,
        });
        let mut knots = Vec::from_iter([first].into_iter().chain(inner).chain([last]));
        // No value lies between two neighbouring numbers, so what falls there is at the second.
        for right in 1..knots.len() {
            if knots[right - 1].at.next_up() == knots[right].at {
                knots[right - 1].at = knots[right].at;
            }
        }
        let mut tail = Tail { chance: 1.0 - self.probability, knots };
        tail.settle_far_knots();
        tail
    }
}

#[derive(Clone, Copy, Debug)]
struct Knot {
    at: f64,
    chance: f64,
    error: f64,
}

impl Knot {
    fn moved(&self, errors: f64) -> f64 {
        if errors == 0.0 { self.chance } else { self.chance + errors * self.error }
    }
}

/// The chance of exceeding each point of a [`Quantile`], as a run has estimated it.
#[derive(Clone, Debug)]
pub struct Tail {
    /// That of exceeding the quantile.
    chance: f64,
    /// The points, between the two bounds.
    knots: Vec<Knot>,
}

impl Tail {
    /// Two points, or bounds, between which the quantile almost surely lies.
    pub fn bracket(&self) -> [f64; 2] {
        [self.knots[self.first_cell(-SURE)].at, self.knots[self.last_cell(SURE) + 1].at]
    }

    /// The chances only fall. So a point is settled, whatever its own error, if one nearer the quantile is.
    fn settle_far_knots(&mut self) {
        let chance = self.chance;
        let (is_above, is_below) =
            (|knot: &Knot| knot.moved(-SURE) > chance, |knot: &Knot| knot.moved(SURE) < chance);
        let above = self.knots.iter().rposition(is_above).unwrap_or(0);
        let below = self.knots.iter().position(is_below).unwrap_or(self.knots.len());
        for (place, knot) in self.knots.iter_mut().enumerate().filter(|_| above < below) {
            if place < above && !is_above(knot) {
                (knot.chance, knot.error) = (1.0, 0.0);
            } else if place > below && !is_below(knot) {
                (knot.chance, knot.error) = (0.0, 0.0);
            }
        }
    }

    /// The law's density near the quantile, as far as it matters to the error. It is infinite at an atom.
    pub(crate) fn density(&self) -> f64 {
        self.knots[self.pivot() + 1].error.max(f64::MIN_POSITIVE) / self.spread()
    }

    /// The shortfall is the least value of q + E max(value − q, 0) / (1 − probability), which it takes at the
    /// quantile. This is the most by which the value at `q` is likely to exceed it.
    pub(crate) fn shortfall_error(&self, q: f64) -> f64 {
        let area = |width: f64, height: f64| if width > 0.0 && height > 0.0 { width * height } else { 0.0 };
        let (mut above, mut below) = (0.0, 0.0);
        for [left, right] in self.knots.windows(2).map(|cell| [cell[0], cell[1]]) {
            above += area(right.at - left.at.max(q), left.moved(LIKELY).min(1.0) - self.chance);
            below += area(right.at.min(q) - left.at, self.chance - right.moved(-LIKELY).max(0.0));
        }
        f64::max(above, below) / self.chance
    }

    /// The ends of a stretch that the value hardly ever falls in, if that makes up most of the doubt. The quantile
    /// is at one end or the other, and no sample can tell which if the chance there is exactly its own.
    pub(crate) fn gap(&self) -> Option<[f64; 2]> {
        let doubtful =
            &self.knots[self.first_cell(-SURE) + 1..=self.last_cell(SURE).max(self.first_cell(-SURE))];
        let stretch = |first: usize| {
            let Knot { at, chance, error } = doubtful[first];
            // Samples that are too few to show the tail at all make it look flat.
            let is_sharp = SURE * error < self.chance.min(1.0 - self.chance);
            let flat = doubtful[first..]
                .iter()
                .take_while(|knot| is_sharp && (knot.chance - chance).abs() <= FLAT * error);
            [at, flat.last().map_or(at, |knot| knot.at)]
        };
        let length = |[from, to]: &[f64; 2]| to - from;
        let longest = (0..doubtful.len()).map(stretch).max_by(|a, b| length(a).total_cmp(&length(b)))?;
        let all = doubtful[doubtful.len() - 1].at - doubtful[0].at;
        (length(&longest) > 0.0 && length(&longest) >= all / 2.0).then_some(longest)
    }

    /// The first cell in which the chances, moved by so many errors, fall to the quantile's.
    fn first_cell(&self, errors: f64) -> usize {
        self.knots[1..].iter().position(|knot| knot.moved(errors) <= self.chance).unwrap_or(0)
    }

    /// The same for the last. They differ where noise has made the chances rise.
    fn last_cell(&self, errors: f64) -> usize {
        self.knots.iter().rposition(|knot| knot.moved(errors) > self.chance).unwrap_or(0)
    }

    fn crossing(&self, cell: usize, errors: f64) -> f64 {
        let [left, right] = [self.knots[cell], self.knots[cell + 1]];
        let share = (left.moved(errors) - self.chance) / (left.moved(errors) - right.moved(errors));
        match left.at + share * (right.at - left.at) {
            inside if inside.is_finite() => inside,
            _ if errors != 0.0 => f64::INFINITY.copysign(errors),
            _ if left.at.is_finite() => left.at,
            _ => right.at,
        }
    }

    pub(crate) fn estimate(&self) -> f64 {
        self.crossing(self.first_cell(0.0), 0.0).midpoint(self.crossing(self.last_cell(0.0), 0.0))
    }

    /// The error that the chances' own errors make. The worse side counts, and a law that thins out further off.
    pub(crate) fn spread(&self) -> f64 {
        let estimate = self.estimate();
        let at = |errors: f64| {
            let below = estimate - self.crossing(self.first_cell(-errors), -errors);
            (self.crossing(self.last_cell(errors), errors) - estimate).max(below) / errors
        };
        at(LIKELY).max(at(SURE)).max(0.0)
    }

    /// The error of reading between two points: at least, and at most, in the cells where the quantile is likely
    /// to be. All of a cell's chance may be at one place in it.
    pub(crate) fn reading_errors(&self) -> [f64; 2] {
        let cells = self.knots[self.first_cell(-LIKELY)..=self.last_cell(LIKELY) + 1].windows(2);
        let errors = cells.map(|cell| (cell[1].at - cell[0].at) / 3f64.sqrt());
        errors.fold([f64::INFINITY, 0.0], |[least, most], error| [least.min(error), most.max(error)])
    }

    /// How far a point's chance is from the quantile's, in its own errors.
    fn distance(&self, point: usize) -> f64 {
        let Knot { chance, error, .. } = self.knots[point + 1];
        (chance - self.chance).abs() / error.clamp(f64::MIN_POSITIVE, 1.0)
    }

    /// The point whose chance is hardest to tell from the quantile's.
    pub(crate) fn nearest(&self) -> usize {
        (0..self.knots.len() - 2).min_by(|&a, &b| self.distance(a).total_cmp(&self.distance(b))).unwrap_or(0)
    }

    /// The point that decides a run: of those that cannot be told from the quantile, the one with the largest error.
    pub(crate) fn pivot(&self) -> usize {
        let error = |point: usize| self.knots[point + 1].error.clamp(f64::MIN_POSITIVE, 1.0);
        let doubtful = (0..self.knots.len() - 2).filter(|&point| self.distance(point) <= SURE);
        let first = |&a: &usize, &b: &usize| {
            error(b).total_cmp(&error(a)).then(self.distance(a).total_cmp(&self.distance(b)))
        };
        doubtful.min_by(first).unwrap_or_else(|| self.nearest())
    }
}
