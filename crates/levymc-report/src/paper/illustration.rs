//! Reordering at work on one path of a gamma process.

use super::{
    figure::Figure,
    lab::{Halt, Lab},
};
use crate::{
    chart::{
        Chart, Scale, Series, Style,
        colour::{BLACK, BLUE, RED},
    },
    plots::TIME_AXIS,
};
use levymc::{
    Problem, Process, TemperedStable,
    couplers::{Stream, reorder},
};
use rand::{SeedableRng, seq::SliceRandom};

const K: usize = 40;
/// The ends of X and of W′ are matched by rank among this many.
const ENDS: usize = 2000;

pub(super) fn gamma(lab: &mut Lab) -> Result<Figure, Halt> {
    let mut draw = |process| {
        Problem::new(process, 1.0)?.sample_paths(
            ENDS,
            K,
            Some(1e-6),
            &levymc::Options::new().seed(lab.next_seed()),
        )
    };
    let paths = draw(Process::new(TemperedStable::gamma(100.0, 10.0)?)?)?;
    let mut ends = Vec::from_iter(draw(Process::brownian(1.0)?)?.iter().map(|path| path[K]));
    ends.sort_by(f64::total_cmp);
    let end = ends[paths.iter().filter(|path| path[K] < paths[0][K]).count()];

    let mut rng = Stream::seed_from_u64(lab.next_seed());
    let levy = Vec::from_iter(paths[0].windows(2).map(|step| step[1] - step[0]));
    let after = reorder(&levy, &[K], end, &mut rng)?;
    // Given its increments, W′ has them in a uniformly random order.
    let mut before = after.clone();
    before.shuffle(&mut rng);

    let increments = |name, colour, values: &[f64]| {
        let points = values.iter().zip(1..).map(|(&value, cell)| (f64::from(cell), value));
        Series::new(name, Style::MarkedLine, colour, points)
    };
    let skeleton = |name, colour, values: &[f64]| {
        Series::path(name, colour, &Vec::from_iter((0..=K).map(|cells| values[..cells].iter().sum::<f64>())))
    };
    let stages = [("before", "W′", BLUE, &before), ("after", "W", RED, &after)];
    let top = stages.map(|(when, name, colour, brownian)| {
        let chart = Chart::new(
            format!("Increments {when} reordering"),
            ("cell", Scale::Whole),
            ("increment", Scale::Linear),
        )
        .with(increments("X", BLACK, &levy))
        .with(increments(name, colour, brownian));
        (format!("gamma-increments-{when}"), chart)
    });
    let bottom = stages.map(|(when, name, colour, brownian)| {
        let chart = Chart::new(format!("Paths {when} reordering"), TIME_AXIS, ("value", Scale::Linear))
            .with(skeleton("X", BLACK, &levy))
            .with(skeleton(name, colour, brownian));
        (format!("gamma-paths-{when}"), chart)
    });
    Ok(Figure {
        place: "Figure 1",
        title: "Reordering, on a gamma process",
        method: format!(
            "X is a centred gamma process with shape 100 and rate 10; the paper's text gives no parameters. The \
             Brownian motion W′ ends near X(1). W has the same {K} increments, ranked as those of X are."
        ),
        findings: Vec::new(),
        charts: top.into_iter().chain(bottom).collect(),
    })
}
