//! Jump sizes as a rising function of one uniform number, with the very law of a [`SizeTable`].

use crate::{LANES, Lanes, SizeTable, math};
use fearless_simd::{f64x8, prelude::*, u64x8};

/// With this many cells to a bin, few cells hold the edge of one.
const CELLS_PER_BIN: usize = 8;

pub(crate) struct SizeQuantiles {
    /// The chance of a jump downwards.
    pub down: f64,
    /// The chance of a size up to the end of each bin. The last has no end.
    edges: Vec<f64>,
    /// The bin at the start of each of some equal cells, and at the end of the last.
    guide: Vec<u32>,
    /// For each bin, the chance at its end that is nearer to size 0, and its cubic in the distance from there.
    origins: Vec<f64>,
    cubics: Vec<[f64; 4]>,
}

impl SizeQuantiles {
    pub(crate) fn new(table: &SizeTable) -> Self {
        let bins = table.bins_by_size();
        let total: f64 = bins.iter().map(|bin| bin.mass).sum();
        let (mut edges, mut origins, mut cubics) = (Vec::new(), Vec::new(), Vec::new());
        let (mut mass, mut start, mut down) = (0.0, 0.0, 0.0);
        for bin in bins {
            mass += bin.mass;
            let (end, is_down) = (mass / total, bin.size(0.5) < 0.0);
            if end > start {
                let stretch = if is_down { start - end } else { end - start }.recip();
                cubics.push(std::array::from_fn(|power| bin.cubic[power] * stretch.powi(power as i32)));
                origins.push(if is_down { end } else { start });
                edges.push(end);
            }
            (start, down) = (end, if is_down { end } else { down });
        }
        edges.pop();
        edges.push(f64::INFINITY);

        let (cells, mut bin) = ((CELLS_PER_BIN * cubics.len()).next_power_of_two(), 0);
        let guide = (0..=cells + 1).map(|cell| {
            bin += edges[bin..].iter().take_while(|&&edge| edge <= cell as f64 / cells as f64).count();
            bin as u32
        });
        Self { down, guide: guide.collect(), edges, origins, cubics }
    }

    /// Replaces each number from 0 to 1 with the size that has this chance below it.
    #[inline(always)]
    pub(crate) fn look_up<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        const ROWS: usize = 16;
        let cells = (self.guide.len() - 2) as f64;
        // Each look-up has a loop of its own. Chained in one, they leave the processor waiting.
        for values in values.chunks_mut(ROWS) {
            let mut bins = [[0; LANES]; ROWS];
            for (bins, chances) in bins.iter_mut().zip(&*values) {
                *bins = math::to_index((chances.load(simd) * cells).floor()).to_array();
            }
            for (bin, &chance) in bins.as_flattened_mut().iter_mut().zip(Lanes::flat(values)) {
                let (first, last) =
                    (self.guide[*bin as usize] as usize, self.guide[*bin as usize + 1] as usize);
                let passed = match last - first {
                    0 | 1 => usize::from(self.edges[first] <= chance),
                    _ => self.edges[first..last].partition_point(|&edge| edge <= chance),
                };
                *bin = (first + passed) as u64;
            }
            for (&bins, lanes) in bins.iter().zip(values) {
                let origins = f64x8::from_fn(simd, |lane| self.origins[bins[lane] as usize]);
                lanes.store(math::cubic(
                    &self.cubics,
                    u64x8::load_array(simd, bins),
                    lanes.load(simd) - origins,
                ));
            }
        }
    }
}
