//! Weighted paths, as columns.

#[derive(Default)]
pub(crate) struct Survey {
    /// The true density over the survey's.
    pub weights: Vec<f64>,
    /// For each output; NaN where it failed.
    pub values: Vec<Vec<f64>>,
    /// For each of the first proposals, its density over the survey's.
    pub densities: Vec<Vec<f32>>,
    /// For each narrow [window](super::windows::Window::positions), until they are filled.
    pub positions: Vec<Vec<f64>>,
    /// Which paths reach the edge of their tables, if they have any.
    pub is_at_edge: Vec<bool>,
    /// The work of one path, apart from its likelihood ratios.
    pub path_cost: f64,
    /// That of all its paths.
    pub work: f64,
}

impl Survey {
    /// The density of a mixture of the first proposals over the survey's.
    pub(crate) fn density_of(&self, shares: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut density = vec![0.0; self.weights.len()];
        for (index, share) in shares {
            // The true law's own density can be too small for single precision.
            if index == 0 {
                density.iter_mut().zip(&self.weights).for_each(|(sum, weight)| *sum += share * weight);
            } else {
                density
                    .iter_mut()
                    .zip(&self.densities[index])
                    .for_each(|(sum, &one)| *sum += share * f64::from(one));
            }
        }
        density
    }

    /// An output's mean distance from a baseline, on the paths at the edge of their tables alone.
    pub(super) fn mass_at_edge(&self, output: usize, baseline: f64) -> f64 {
        let paths = self.values[output].iter().zip(&self.weights).zip(&self.is_at_edge);
        let at_edge = paths.filter(|(_, is_at_edge)| **is_at_edge);
        let mass: f64 = at_edge.map(|((value, weight), _)| weight * (value - baseline).abs().max(0.0)).sum();
        mass / self.weights.len() as f64
    }

    /// The mean of a power of an output's distance from a baseline, on the paths where that is at least `height`.
    pub(super) fn moment_beyond(&self, output: usize, baseline: f64, height: f64, power: i32) -> f64 {
        let distances = self.values[output].iter().map(|&value| (value - baseline).abs());
        let far = distances.zip(&self.weights).filter(|(distance, _)| *distance >= height);
        far.map(|(distance, weight)| weight * distance.min(1e100).powi(power)).sum::<f64>()
            / self.weights.len() as f64
    }

    /// The chance of a path on which some output fails.
    pub(crate) fn chance_of_failure(&self) -> f64 {
        let fails = |path: &usize| self.values.iter().any(|values| values[*path].is_nan());
        (0..self.weights.len()).filter(fails).map(|path| self.weights[path]).sum::<f64>()
            / self.weights.len() as f64
    }

    /// Means are taken over all the paths. Once some are added, the first so many must count as much as before.
    pub(super) fn count_as_before(&mut self, drawn: usize) {
        let growth = self.weights.len() as f64 / drawn as f64;
        if growth > 1.0 {
            self.weights.iter_mut().for_each(|weight| *weight *= growth);
            self.densities.iter_mut().flatten().for_each(|density| *density *= growth as f32);
        }
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.weights.extend(other.weights);
        self.is_at_edge.extend(other.is_at_edge);
        append_columns(&mut self.values, other.values);
        append_columns(&mut self.densities, other.densities);
        append_columns(&mut self.positions, other.positions);
    }
}

fn append_columns<T: Clone>(columns: &mut Vec<Vec<T>>, more: Vec<Vec<T>>) {
    columns.resize(more.len(), Vec::new());
    columns.iter_mut().zip(more).for_each(|(all, more)| all.extend(more));
}

/// Tiny numbers become 0, since products that underflow are slow.
pub(crate) fn single(value: f64) -> f32 {
    if value > 1e-20 { value as f32 } else { 0.0 }
}
