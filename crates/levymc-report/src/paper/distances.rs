//! The distance between X and W against k, and some coupled paths (§6.1).

use super::{
    figure::{Figure, Finding, Verdict},
    lab::{Halt, Lab, truncated_stable},
};
use crate::{
    chart::{
        Chart, Scale, Series, Style,
        colour::{BLACK, BLUE, GREEN, RED},
    },
    numbers::{count, decimals},
    plots::{DISTANCE_AXIS, K_AXIS, distance_points, pair, split_k},
};
use levymc::{CouplingPlan, CouplingRow, CouplingStudy, Endpoint, Problem};

const GRID_POWER: u32 = 12;
/// The sizes of the jumps in the paper's main example.
const MAIN_BAND: (f64, f64) = (0.03, 0.1);
const PAPER_PATHS: usize = 1000;
const BIN_WIDTH: f64 = 0.025;

/// As in the paper, the endpoints are coupled through an empirical law.
fn study(lab: &mut Lab, band: (f64, f64), plan: CouplingPlan, share: f64) -> Result<CouplingStudy, Halt> {
    let problem = Problem::new(truncated_stable(band.0, band.1)?, 1.0)?;
    lab.couple(&problem, &plan.grid(1 << GRID_POWER), Endpoint::Empirical, share)
}

/// The top level's k, the distance and its standard error, in the row with the least distance.
fn best<'a>(rows: impl IntoIterator<Item = &'a CouplingRow>) -> (f64, f64, f64) {
    let best = rows.into_iter().min_by(|a, b| a.rms_distance.total_cmp(&b.rms_distance));
    best.map_or((f64::NAN, f64::NAN, f64::NAN), |row| (split_k(&row.k).0, row.rms_distance, row.std_error))
}

/// A distance that the paper gives to two decimals from a thousand paths of its own.
fn against_paper(quantity: &str, paper: f64, (distance, std_error): (f64, f64), paths: usize) -> Finding {
    let joint_error = std_error * (1.0 + paths as f64 / PAPER_PATHS as f64).sqrt();
    let verdict = Verdict::agrees_if((distance - paper).abs() <= 0.005 + 3.0 * joint_error);
    Finding::new(quantity, decimals(paper, 2), format!("{distance:.3} ± {std_error:.3}"), verdict)
}

pub(super) fn four_processes(lab: &mut Lab) -> Result<Figure, Halt> {
    let paths = lab.full_or_quick(5000, PAPER_PATHS);
    let (mut chart, mut studies) = (Chart::new("Four processes", K_AXIS, DISTANCE_AXIS).large(), Vec::new());
    for (largest, style) in [(0.1, Style::MarkedLine), (1.0, Style::MarkedDashed)] {
        for (smallest, colour) in [(0.01, GREEN), (0.03, BLACK)] {
            let found = study(lab, (smallest, largest), CouplingPlan::new().paths(paths), 0.25)?;
            let name = format!("jumps {smallest} to {largest}");
            chart.add(Series::new(name, style, colour, distance_points(&found.rows)));
            studies.push(found);
        }
    }
    let (main, k) = (&studies[1], [0, 1, 2, 3].map(|index| best(&studies[index].rows).0));
    let (_, distance, std_error) = best(&main.rows);
    let ordered = k[0] >= k[1] && k[2] >= k[3] && k[0] >= k[2] && k[1] >= k[3];
    Ok(Figure {
        place: "Figure 3, left",
        title: "Distance against k",
        method: format!(
            "Truncated 1.5-stable jumps with weights 0.6 up and 0.4 down, scaled to variance 1. Each point is \
             from {} pairs on 4,096 steps, with the ends coupled through an empirical law. Bars are two standard \
             errors.",
            count(paths as u64)
        ),
        findings: vec![
            against_paper("Least distance, jumps 0.03 to 0.1", 0.40, (distance, std_error), paths),
            Finding::new(
                "Its k",
                "128, with 64 nearly as good",
                k[1],
                Verdict::agrees_if([64.0, 128.0].contains(&k[1])),
            ),
            Finding::new(
                "Best k of the four, in the legend's order",
                "larger for smaller jumps",
                k.map(|k| k.to_string()).join(", "),
                Verdict::agrees_if(ordered),
            ),
        ],
        charts: vec![("distance-four-processes".into(), chart)],
    })
}

pub(super) fn two_levels(lab: &mut Lab) -> Result<Figure, Halt> {
    let paths = lab.full_or_quick(5000, PAPER_PATHS);
    let lines = [("", 0, BLACK), ("x4", 2, BLUE), ("x16", 4, RED)];
    let k = lines.iter().flat_map(|&(below, power, _)| {
        (0..=GRID_POWER - power).map(move |top| format!("{}{below}", 1 << top))
    });
    let found = study(lab, MAIN_BAND, CouplingPlan::new().k(k).paths(paths), 1.0)?;
    let rows = |below: &'static str| {
        found.rows.iter().filter(move |row| split_k(&row.k).1 == below.trim_start_matches('x'))
    };
    let mut chart = Chart::new("Jumps 0.03 to 0.1, reordered on two levels", K_AXIS, DISTANCE_AXIS).large();
    for (below, power, colour) in lines {
        chart.add(Series::new(
            format!("k₂ = {}", 1 << power),
            Style::MarkedLine,
            colour,
            distance_points(rows(below)),
        ));
    }
    let ((k, distance, std_error), (_, one_level, _)) = (best(rows("x16")), best(rows("")));
    let gain = 100.0 * (1.0 - distance / one_level);
    Ok(Figure {
        place: "Figure 3, right",
        title: "Two levels of reordering",
        method:
            "Each of the k cells is reordered again in k₂ parts. A line ends where k × k₂ reaches the 4,096 \
                 steps of the grid."
                .into(),
        findings: vec![
            against_paper("Least distance with k₂ = 16", 0.34, (distance, std_error), paths),
            Finding::new("Its k", 64, k, Verdict::agrees_if(k == 64.0)),
            Finding::new(
                "Gain over one level",
                "about 15%",
                format!("{gain:.0}%"),
                Verdict::agrees_if((gain - 15.0).abs() <= 3.0),
            ),
        ],
        charts: vec![("distance-two-levels".into(), chart)],
    })
}

pub(super) fn quantile_paths(lab: &mut Lab) -> Result<Figure, Halt> {
    let plan = CouplingPlan::new().k([128]).paths(PAPER_PATHS).keep_paths(PAPER_PATHS);
    let mut found = study(lab, MAIN_BAND, plan, 1.0)?;
    found.kept.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let bin = |distance: f64| (distance / BIN_WIDTH).floor();
    let bars = found.kept.chunk_by(|a, b| bin(a.distance) == bin(b.distance));
    let bars = bars.map(|pairs| ((bin(pairs[0].distance) + 0.5) * BIN_WIDTH, pairs.len() as f64));
    let histogram = Chart::new(
        "Distances of 1,000 pairs",
        ("largest distance", Scale::Linear),
        ("pairs", Scale::FromZero),
    )
    .with(Series::new("pairs", Style::Bars(BIN_WIDTH), BLUE, bars));
    let pairs = [5, 50, 95].map(|percent| {
        let chart = pair(&format!("{percent}% quantile"), &found.kept[percent * PAPER_PATHS / 100]);
        (format!("paths-quantile-{percent:02}"), chart)
    });
    let row = &found.rows[0];
    Ok(Figure {
        place: "Figure 4",
        title: "Coupled paths",
        method:
            "Jumps 0.03 to 0.1 with k = 128. The error at the end is mostly that of the empirical law, so it \
                 varies from seed to seed; within a factor of two counts as agreement."
                .into(),
        findings: vec![
            against_paper("Distance at k = 128", 0.40, (row.rms_distance, row.std_error), PAPER_PATHS),
            Finding::new(
                "Distance at the end",
                0.008,
                decimals(row.endpoint_rms, 3),
                Verdict::agrees_if((0.004..=0.016).contains(&row.endpoint_rms)),
            ),
        ],
        charts: [("paths-histogram".into(), histogram)].into_iter().chain(pairs).collect(),
    })
}
