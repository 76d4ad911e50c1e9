//! Changes of all a path's normal scores under which a whole kind of rare event is common.

/// The heat at which a warp is strongest. At 0 it changes nothing.
pub(super) const HOTTEST: f64 = 1.4;

/// Each has a sign.
#[derive(Clone, Copy)]
pub(super) enum Warp {
    /// Larger moves, or smaller ones.
    Scale(f64),
    /// Moves that follow the one before, or turn against it. No scale makes a run of signs any likelier.
    Memory(f64),
    /// Moves that grow with time, or fade. Nor does any scale change the ratio of two sizes.
    Ramp(f64),
}

impl Warp {
    /// The last kinds serve only functionals that can compare one move with another.
    pub(super) fn all(compares_moves: bool) -> Vec<Self> {
        let kinds: &[fn(f64) -> Self] =
            if compares_moves { &[Self::Scale, Self::Memory, Self::Ramp] } else { &[Self::Scale] };
        kinds.iter().flat_map(|kind| [kind(1.0), kind(-1.0)]).collect()
    }

    /// One driver's `scores` have this many `paths` at its first step, and then at the next.
    pub(super) fn apply(self, heat: f64, scores: &mut [f64], paths: usize) {
        match self {
            Self::Scale(sign) => scale(scores, (sign * heat).exp()),
            Self::Memory(sign) => {
                let kept = (2.0 * sign * heat).tanh();
                let fresh = (1.0 - kept * kept).sqrt();
                for place in paths..scores.len() {
                    scores[place] = kept * scores[place - paths] + fresh * scores[place];
                }
            }
            Self::Ramp(sign) => {
                let last = (scores.len() / paths - 1).max(1) as f64;
                for (step, scores) in scores.chunks_mut(paths).enumerate() {
                    scale(scores, (sign * heat * (2.0 * step as f64 / last - 1.0)).exp());
                }
            }
        }
    }
}

fn scale(scores: &mut [f64], factor: f64) {
    scores.iter_mut().for_each(|score| *score *= factor);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warped(warp: Warp, heat: f64) -> [f64; 4] {
        let mut scores = [1.0, -1.0, -1.0, 1.0];
        warp.apply(heat, &mut scores, 1);
        scores
    }

    #[test]
    fn a_cold_warp_changes_nothing() {
        assert!(Warp::all(true).into_iter().all(|warp| warped(warp, 0.0) == [1.0, -1.0, -1.0, 1.0]));
    }

    #[test]
    fn hot_warps_make_runs_reversals_and_ratios() {
        assert_eq!(warped(Warp::Memory(1.0), HOTTEST).map(f64::signum), [1.0; 4]);
        assert_eq!(warped(Warp::Memory(-1.0), HOTTEST).map(f64::signum), [1.0, -1.0, 1.0, -1.0]);
        let [first, .., last] = warped(Warp::Ramp(1.0), HOTTEST);
        assert!(last > 10.0 * first);
    }
}
