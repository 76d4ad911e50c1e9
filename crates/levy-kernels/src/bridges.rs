//! The random numbers that complete the Brownian bridges. Fine and coarse paths share them.

use crate::{Lanes, Variates};

/// The cost of one normal or exponential, from the benchmarks of those names.
const VARIATE_COST: f64 = 0.35;

/// Which columns of a [`BridgeNoise`] are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct BridgeNeeds {
    pub peaks: bool,
    pub troughs: bool,
    pub row_areas: bool,
    pub block_areas: bool,
    pub timings: bool,
}

impl BridgeNeeds {
    pub(crate) fn row_cost(self) -> f64 {
        VARIATE_COST * f64::from(u8::from(self.peaks) + u8::from(self.troughs) + u8::from(self.row_areas))
    }
}

#[derive(Clone, Default)]
pub struct BridgeNoise {
    /// An exponential for each row's highest point, and one for its lowest.
    pub peaks: Vec<Lanes>,
    pub troughs: Vec<Lanes>,
    /// A normal for each row's area, and one for all the areas of a block.
    pub row_areas: Vec<Lanes>,
    pub block_areas: Vec<Lanes>,
    /// A normal and a uniform for each block, which place one time within one row of each path.
    pub timing_normals: Vec<Lanes>,
    pub timing_uniforms: Vec<Lanes>,
}

impl BridgeNoise {
    /// Sets the lengths. The contents are left over, which suits paths that are straight between jumps.
    pub fn resize(&mut self, needs: BridgeNeeds, rows: usize, blocks: usize) {
        let length = |needed: bool, length: usize| if needed { length } else { 0 };
        self.peaks.resize(length(needs.peaks, rows), Lanes::default());
        self.troughs.resize(length(needs.troughs, rows), Lanes::default());
        self.row_areas.resize(length(needs.row_areas, rows), Lanes::default());
        self.block_areas.resize(length(needs.block_areas, blocks), Lanes::default());
        self.timing_normals.resize(length(needs.timings, blocks), Lanes::default());
        self.timing_uniforms.resize(length(needs.timings, blocks), Lanes::splat(0.5));
    }

    pub fn draw(&mut self, variates: &mut Variates) {
        variates.exponentials(&mut self.peaks);
        variates.exponentials(&mut self.troughs);
        variates.normals(&mut self.row_areas);
        variates.normals(&mut self.block_areas);
    }

    /// Paths need these even if they have no Brownian part.
    pub fn draw_timings(&mut self, variates: &mut Variates) {
        variates.normals(&mut self.timing_normals);
        variates.fill_uniforms(&mut self.timing_uniforms);
    }

    /// Makes the areas those of a Brownian motion that is `keep` parts the old one and the rest new.
    pub fn mix_areas(&mut self, keep: f64, variates: &mut Variates) {
        if keep == 1.0 {
            return;
        }
        let add = (1.0 - keep * keep).sqrt();
        variates.add_normals(&mut self.row_areas, keep, add);
        variates.add_normals(&mut self.block_areas, keep, add);
    }
}
