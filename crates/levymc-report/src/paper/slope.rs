//! The power at which a measurement grows.

/// The least-squares slope of ln |y| against ln x.
pub(super) fn power_law(points: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let logs: Vec<_> = points.into_iter().map(|(x, y)| (x.ln(), y.abs().ln())).collect();
    let centre = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    logs.iter().map(|(x, y)| (x - centre) * y).sum::<f64>()
        / logs.iter().map(|(x, _)| (x - centre).powi(2)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_is_recovered() {
        assert!((power_law([0.5, 0.1, 0.03].map(|x: f64| (x, -7.0 * x.powf(1.25)))) - 1.25).abs() < 1e-12);
    }
}
