//! Carrying a term's paths over to a nearby process, or to a nearby horizon.

use super::{
    Plan, Setup,
    row_map::{Clock, MappedRows, RowMap, cut_otherwise, even_ratios},
    terms::Term,
};
use crate::{
    error::Error,
    paths::{Drawn, Shift, Summaries, Summariser},
    sampling::Chunk,
};
use levy_kernels::{BridgeNoise, Lanes, Variates, resized};

pub(super) struct Warping {
    /// For the fine paths, and the coarse ones if there are any.
    maps: Vec<PathMap>,
    pub cost: f64,
}

struct PathMap {
    rows: RowMap,
    summariser: Summariser,
}

#[derive(Default)]
pub(super) struct WarpBuffers {
    uniforms: Vec<Lanes>,
    paths: [MappedPaths; 2],
}

#[derive(Default)]
struct MappedPaths {
    rows: MappedRows,
    shifts: Vec<Lanes>,
    ratios: Vec<Lanes>,
    summaries: Summaries,
}

impl Warping {
    pub(super) fn new(
        from: &Setup,
        to: &Setup,
        plan: &Plan,
        term: &dyn Term,
        clock: Clock,
    ) -> Result<Self, Error> {
        let fine = term.fine().ok_or_else(|| Error::Malformed("only one process can be warped".into()))?;
        let map = |(cutoff, summariser): (f64, &Summariser)| {
            let approximation = from.approximate(cutoff, plan.small_jumps())?;
            let rows = RowMap::new(&approximation, to.problem.process(), plan.small_jumps(), clock)?;
            let summariser = summariser
                .like(&to.layout, |time| clock.retime(time))
                .filter(|_| to.layout.detail == from.layout.detail)
                .ok_or_else(cut_otherwise)?;
            Ok::<_, Error>(PathMap { rows, summariser })
        };
        let coarse = term.coarse_cutoff().zip(term.coarse_summariser());
        let maps = [(fine.process.cutoff, &fine.summariser)].into_iter().chain(coarse).map(map);
        let maps = maps.collect::<Result<Vec<_>, _>>()?;
        let each = maps[0].rows.cost(fine.rows) + fine.summariser.cost(fine.rows);
        Ok(Self { cost: each * maps.len() as f64, maps })
    }

    pub(super) fn apply<'a>(
        &'a self,
        chunk: Chunk<'a>,
        noise: &BridgeNoise,
        variates: &mut Variates,
        buffers: &'a mut WarpBuffers,
    ) -> Chunk<'a> {
        let WarpBuffers { uniforms, paths: [fine, coarse] } = buffers;
        let uniforms = resized(uniforms, chunk.fine.rows.dt.len());
        if self.maps[0].rows.warp.has_atoms() {
            variates.fill_uniforms(uniforms);
        }
        let (fine, fine_ratios) = self.maps[0].apply(&chunk.fine, noise, uniforms, fine);
        let coarse = chunk.coarse.as_ref().map(|paths| self.maps[1].apply(paths, noise, uniforms, coarse));
        let (coarse, coarse_ratios) = coarse.unzip();
        Chunk { fine, coarse, count_ratios: [Some(fine_ratios), coarse_ratios], ..chunk }
    }
}

impl PathMap {
    fn apply<'a>(
        &'a self,
        paths: &Drawn<'a>,
        noise: &BridgeNoise,
        uniforms: &[Lanes],
        out: &'a mut MappedPaths,
    ) -> (Drawn<'a>, &'a [Lanes]) {
        let MappedPaths { rows, shifts, ratios, summaries } = out;
        let (ratios, shift_scale) =
            (even_ratios(ratios, paths.rows.blocks()), self.rows.shift_scale(paths.rows));
        let rows = self.rows.apply(paths.rows, uniforms, ratios, rows);
        shifts.clear();
        shifts
            .extend(paths.shift.values.iter().map(|shifts| Lanes(shifts.0.map(|shift| shift * shift_scale))));
        self.summariser.begin(&rows, paths.count, summaries);
        let shift = Shift { values: shifts, deviation: paths.shift.deviation * shift_scale };
        (self.summariser.finish(rows, noise, shift, summaries), ratios)
    }
}
