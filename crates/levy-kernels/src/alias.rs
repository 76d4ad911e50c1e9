//! Walker's alias method, which picks one of many choices in constant time.

pub(crate) struct Alias {
    /// The share of each slot that picks its own choice.
    pub fills: Vec<f64>,
    /// The choice that the rest of each slot picks.
    pub partners: Vec<usize>,
}

impl Alias {
    pub(crate) fn new(masses: &[f64]) -> Self {
        let per_mass = masses.len() as f64 / masses.iter().sum::<f64>();
        let mut fills: Vec<f64> = masses.iter().map(|mass| mass * per_mass).collect();
        let mut partners: Vec<usize> = (0..masses.len()).collect();
        let (mut short, mut long): (Vec<usize>, Vec<usize>) =
            (0..masses.len()).partition(|&slot| fills[slot] < 1.0);
        while let (Some(&taker), Some(&giver)) = (short.last(), long.last()) {
            short.pop();
            partners[taker] = giver;
            fills[giver] -= 1.0 - fills[taker];
            if fills[giver] < 1.0 {
                short.extend(long.pop());
            }
        }
        Self { fills: fills.iter().map(|fill| fill.min(1.0)).collect(), partners }
    }

    /// The choice for a uniform number in [0, 1).
    #[inline]
    pub(crate) fn pick(&self, uniform: f64) -> usize {
        let position = uniform * self.fills.len() as f64;
        let slot = (position as u32 as usize).min(self.fills.len() - 1);
        std::hint::select_unpredictable(
            position - (slot as u32 as f64) < self.fills[slot],
            slot,
            self.partners[slot],
        )
    }
}
