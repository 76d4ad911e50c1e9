//! Processes that approach a Brownian motion, against the rates of Corollary 3.3 (§4 and §6.1).

use super::{
    figure::{Figure, Finding, Verdict},
    lab::{Halt, Lab, truncated_stable},
    slope::power_law,
};
use crate::{
    chart::{
        Chart, Point, Scale, Series, Style,
        colour::{BLACK, GREY, RED},
    },
    numbers::{count, decimals, digits},
};
use levymc::{CouplingPlan, CouplingStudy, Endpoint, Error, Problem};

/// Powers that differ by less than this share of the predicted one count as equal.
const TOLERANCE: f64 = 0.25;
const DISTANCE_AXIS: (&str, Scale) = ("RMS of the largest distance", Scale::Log10);

/// A family of processes, each coupled with every power of two as k.
struct Sweep(Vec<(f64, CouplingStudy)>);

/// The corollary's rate for the root-mean-square distance.
fn predicted_distance(study: &CouplingStudy) -> f64 {
    (study.mu4 * study.mu4.ln().abs()).powf(0.25)
}

fn predicted_k(study: &CouplingStudy) -> f64 {
    (study.mu4.ln().abs() / study.mu4).sqrt()
}

fn best_k(study: &CouplingStudy) -> f64 {
    study.best.parse().unwrap_or(f64::NAN)
}

impl Sweep {
    fn run(
        lab: &mut Lab,
        (plan, share): (&CouplingPlan, f64),
        parameters: &[f64],
        problem: impl Fn(f64) -> Result<Problem, Error>,
    ) -> Result<Self, Halt> {
        let share = share / parameters.len() as f64;
        let study = |&at: &f64| Ok((at, lab.couple(&problem(at)?, plan, Endpoint::Fourier, share)?));
        parameters.iter().map(study).collect::<Result<_, _>>().map(Self)
    }

    fn of(&self, value: fn(&CouplingStudy) -> f64) -> Vec<Point> {
        self.0.iter().map(|(at, study)| (*at, value(study)).into()).collect()
    }

    /// The distances at the power of two that is nearest to `k`.
    fn distances(&self, k: fn(&CouplingStudy) -> f64) -> Vec<Point> {
        let point = |(at, study): &(f64, CouplingStudy)| {
            let row = &study.rows[(k(study).log2().round() as usize).min(study.rows.len() - 1)];
            Point::with_error(*at, row.rms_distance, row.std_error)
        };
        self.0.iter().map(point).collect()
    }

    fn distance_chart(&self, title: &str, x: &'static str) -> Chart {
        Chart::new(title, (x, Scale::Log2), DISTANCE_AXIS)
            .with(Series::new("best k", Style::MarkedLine, BLACK, self.distances(best_k)))
            .with(Series::new("the corollary's k", Style::MarkedLine, RED, self.distances(predicted_k)))
            .with(Series::new("(μ4 |ln μ4|)^(1/4)", Style::Dashed, GREY, self.of(predicted_distance)))
    }

    /// The power of the parameter in the distance at a choice of k, against the bound's over the same range.
    fn rate(&self, quantity: String, k: fn(&CouplingStudy) -> f64) -> Finding {
        let [bound, ours] = [self.of(predicted_distance), self.distances(k)]
            .map(|points| power_law(points.iter().skip(1).map(|point| (point.x, point.y))));
        let verdict = Verdict::against_bound(ours / bound - 1.0, TOLERANCE);
        Finding::new(quantity, decimals(bound, 2), decimals(ours, 2), verdict)
    }
}

/// The least and the greatest ratio of two lines.
fn ratios(above: &[Point], below: &[Point]) -> (f64, f64) {
    let ratios = above.iter().zip(below).map(|(above, below)| above.y / below.y);
    ratios.fold((f64::INFINITY, 0.0), |(least, most), ratio| (ratio.min(least), ratio.max(most)))
}

fn powers_of_two(powers: impl Iterator<Item = i32>) -> Vec<f64> {
    powers.map(|power| 2f64.powi(power)).collect()
}

pub(super) fn narrow_bands(lab: &mut Lab) -> Result<Figure, Halt> {
    let (paths, last) = lab.full_or_quick((3000, 8), (500, 7));
    let plan = CouplingPlan::new().paths(paths);
    let sweep = Sweep::run(lab, (&plan, 1.0), &powers_of_two((1..=last).map(|n| -n)), |largest| {
        Problem::new(truncated_stable(largest / 2.0, largest)?, 1.0)
    })?;
    let x = "largest jump ε";
    let k_chart = Chart::new("Best k", (x, Scale::Log2), ("k", Scale::Log2))
        .with(Series::new("best k", Style::MarkedLine, BLACK, sweep.of(best_k)))
        .with(Series::new("the corollary's k, √(|ln μ4| / μ4)", Style::Dashed, GREY, sweep.of(predicted_k)));
    let range = |(least, most): (f64, f64)| format!("{} to {}", digits(least, 2), digits(most, 2));
    let k_ratios = ratios(&sweep.of(best_k), &sweep.of(predicted_k));
    let loss = ratios(&sweep.distances(predicted_k), &sweep.distances(best_k));
    Ok(Figure {
        place: "Figure 5",
        title: "The limit result",
        method: format!(
            "Jumps between ε/2 and ε, with {} pairs on 4,096 steps and the ends coupled by Fourier inversion. The \
             red line is our addition: the distance at the power of two nearest to the corollary's k, which is a \
             rate with no constant. Powers are fitted without the first point, and count as equal within {}%.",
            count(paths as u64),
            100.0 * TOLERANCE
        ),
        findings: vec![
            sweep.rate("Power of ε in the least distance".into(), best_k),
            Finding::new(
                "Best k over the corollary's",
                "called a good prediction",
                range(k_ratios),
                Verdict::agrees_if(k_ratios.0 >= 0.5 && k_ratios.1 <= 2.0),
            ),
            Finding::new(
                "Distance at the corollary's k over the least",
                "not given",
                range(loss),
                Verdict::New,
            ),
        ],
        charts: vec![
            ("limit-distance".into(), sweep.distance_chart("Least distance", x)),
            ("limit-k".into(), k_chart),
        ],
    })
}

pub(super) fn regimes(lab: &mut Lab) -> Result<Figure, Halt> {
    let (paths, grid, last) = lab.full_or_quick((1000, 16_384, 6), (400, 4096, 5));
    let plan = CouplingPlan::new().paths(paths).grid(grid);
    let base = truncated_stable(0.1, 1.0)?;
    let horizons = powers_of_two((0..last).map(|step| 2 * step));
    let zoomed = Sweep::run(lab, (&plan, 0.3), &horizons, |horizon| Problem::new(base.clone(), horizon))?;
    let sizes = powers_of_two((1..=last).map(|n| -n));
    // Once it is scaled to variance 1, this is √(1 − ε²) B + ε Y.
    let perturbed = Sweep::run(lab, (&plan, 0.2), &sizes[..sizes.len() - 1], |size| {
        Problem::new(base.clone().with_diffusion((base.variance() * (size.powi(-2) - 1.0)).sqrt())?, 1.0)
    })?;
    let small =
        Sweep::run(lab, (&plan, 0.5), &sizes, |largest| Problem::new(truncated_stable(0.0, largest)?, 1.0))?;

    let regimes = [
        ("regime-zooming-out", "Zooming out", zoomed, "horizon n", "n"),
        ("regime-perturbed", "Perturbed Brownian motion", perturbed, "perturbation ε", "ε"),
        ("regime-small-jumps", "Small jumps", small, "largest jump ε", "ε"),
    ];
    Ok(Figure {
        place: "Section 4",
        title: "Three limiting regimes",
        method: format!(
            "The paper derives these rates and does not plot them. Y has jumps from 0.1 to 1. We couple Y over a \
             horizon n; √(1 − ε²) B + ε Y, for a Brownian motion B; and all the 1.5-stable jumps up to ε, with a \
             Brownian motion for those beyond four to a step. Each point is from {} pairs on {} steps. Up to \
             logarithms the predicted distances are n^(−1/4), ε and ε^(3/8). The paper's powers below are \
             fitted to its bound, logarithm included, over the same range as ours. Where the best k is the \
             grid's own, as it becomes for a small perturbation, the grid limits the least distance.",
            count(paths as u64),
            count(grid as u64)
        ),
        findings: regimes
            .iter()
            .map(|(_, name, sweep, _, parameter)| {
                sweep.rate(format!("{name}: power of {parameter} at the corollary's k"), predicted_k)
            })
            .collect(),
        charts: regimes
            .iter()
            .map(|(file, name, sweep, x, _)| (file.to_string(), sweep.distance_chart(name, x)))
            .collect(),
    })
}
