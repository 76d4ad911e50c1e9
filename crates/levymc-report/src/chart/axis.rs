//! An axis's range and ticks. Plotters' own fail on ranges that are empty, tiny or vast.

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use std::ops::Range;

const MOST_TICKS: f64 = 7.0;
/// The space beyond the data at each end, as a share of their span.
const PADDING: f64 = 0.04;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    Linear,
    /// Linear, and always showing 0.
    FromZero,
    /// Linear, with ticks at whole numbers only.
    Whole,
    Log10,
    Log2,
}

impl Scale {
    pub(super) fn is_logarithmic(self) -> bool {
        matches!(self, Self::Log10 | Self::Log2)
    }

    /// Where a value lies on the axis; not finite if it cannot be shown.
    pub(super) fn place(self, value: f64) -> f64 {
        match self {
            Self::Log10 => value.abs().log10(),
            Self::Log2 => value.abs().log2(),
            // The span of larger values could overflow.
            _ if value.abs() > 1e300 => f64::NAN,
            _ => value,
        }
    }
}

/// Its ends and ticks are places, as given by [`Scale::place`].
#[derive(Clone, Debug)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    pub fn spanning(scale: Scale, places: impl Iterator<Item = f64>) -> Self {
        let places = places.chain((scale == Scale::FromZero).then_some(0.0)).filter(|p| p.is_finite());
        let (low, high) = places
            .fold(None, |ends, p| Some(ends.map_or((p, p), |(a, b)| (p.min(a), p.max(b)))))
            .unwrap_or_default();
        let size = low.abs().max(high.abs());
        let padding = if high - low > 1e-6 * size + 1e-290 {
            PADDING * (high - low)
        } else if scale.is_logarithmic() || scale == Scale::Whole || size < 1e-280 {
            0.7
        } else {
            0.1 * size
        };
        let low = if scale == Scale::FromZero && low == 0.0 { low } else { low - padding };
        let high = high + padding;
        let mut ticks = match scale {
            Scale::Linear | Scale::FromZero => even_ticks(low, high, 0.0),
            Scale::Whole => even_ticks(low, high, 1.0),
            Scale::Log10 => decimal_ticks(low, high),
            Scale::Log2 => power_ticks(2, low, high),
        };
        ticks.retain(|(place, _)| (low..=high).contains(place));
        Self { low, high, ticks }
    }

    pub fn label(&self, place: f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == place).map(|tick| tick.1.clone()).unwrap_or_default()
    }

    /// Drops every other tick until the labels fit side by side in this many characters.
    pub fn thin_to(&mut self, room: usize) {
        let crowded = |axis: &Self| {
            let least = (axis.label_length() + 1) as f64 / room as f64 * (axis.high - axis.low);
            axis.ticks.len() > 2 && axis.ticks.windows(2).any(|pair| pair[1].0 - pair[0].0 < least)
        };
        while crowded(self) {
            self.ticks = self.ticks.iter().step_by(2).cloned().collect();
        }
    }

    /// The characters in the longest label.
    pub fn label_length(&self) -> usize {
        self.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0)
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, (start, end): (i32, i32)) -> i32 {
        let share = ((place - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let wanted = !hint.weight().allow_light_points();
        self.ticks.iter().filter(|_| wanted).map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, least_step: f64) -> Vec<(f64, String)> {
    let rough = ((high - low) / MOST_TICKS).max(least_step);
    let unit = 10f64.powf(rough.log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|m| m * unit).into_iter().find(|&step| step >= rough).unwrap_or(10.0 * unit);
    let (size, power) = (low.abs().max(high.abs()), |x: f64| (x.abs().log10() + 1e-9).floor() as i32);
    let label = |value: f64| match value {
        0.0 => "0".into(),
        _ if (1e-3..1e6).contains(&size) => format!("{value:.*}", (-power(step)).max(0) as usize),
        _ => format!("{value:.*e}", (power(value) - power(step)).max(0) as usize),
    };
    let values = (0..=MOST_TICKS as u32).map(|i| ((low / step).ceil() + f64::from(i)) * step);
    values.map(|value| (value, label(value).replace('-', "−"))).collect()
}

fn power_ticks(base: u32, low: f64, high: f64) -> Vec<(f64, String)> {
    let step = ((high - low) / (MOST_TICKS + 1.0)).ceil().max(1.0);
    let powers = ((low / step).ceil() as i32..=(high / step).floor() as i32).map(|i| i * step as i32);
    let plain = low > -1.0 && f64::from(base).powf(high.floor()) < 1e5;
    let label = |power: i32| match u32::try_from(power) {
        Ok(power) if plain || power == 0 => base.pow(power).to_string(),
        _ => format!("{base}{}", superscript(power)),
    };
    powers.map(|power| (power.into(), label(power))).collect()
}

/// Powers of ten, with more ticks between them the fewer of them there are.
fn decimal_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    if high - low > 2.6 || low.abs() > 290.0 {
        return power_ticks(10, low, high);
    } else if high - low < 1.0 {
        let ticks = even_ticks(10f64.powf(low), 10f64.powf(high), 0.0).into_iter();
        return ticks.map(|(value, label)| (value.log10(), label)).collect();
    }
    let tick = |digit: f64, power: i32| {
        let label = if low > -3.5 && high < 5.0 {
            format!("{:.*}", (-power).max(0) as usize, digit * 10f64.powi(power))
        } else {
            format!("{digit}e{power}").replace('-', "−")
        };
        (digit.log10() + f64::from(power), label)
    };
    (low.floor() as i32..=high.floor() as i32)
        .flat_map(|p| [1.0, 2.0, 5.0].map(|digit| tick(digit, p)))
        .collect()
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, values: &[f64]) -> Vec<String> {
        let axis = Axis::spanning(scale, values.iter().map(|&value| scale.place(value)));
        axis.ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Scale::FromZero, &[0.4, 1.25]).join(" "), "0 0.2 0.4 0.6 0.8 1.0 1.2");
        assert_eq!(labels(Scale::Whole, &[0.0]), ["0"]);
        assert_eq!(labels(Scale::Log10, &[-1e-4, 0.1, 0.0]), ["10⁻⁴", "10⁻³", "10⁻²", "10⁻¹"]);
        assert_eq!(labels(Scale::Log2, &[1.0, 4096.0]).join(" "), "1 4 16 64 256 1024 4096");
    }

    #[test]
    fn any_range_has_a_few_distinct_labels() {
        let values = [0.0, 5e-324, 1e-200, -1e-9, 0.3, 1.0, 1e8, 1e8 + 0.5, -1e299, f64::MAX, f64::NAN];
        for scale in [Scale::Linear, Scale::FromZero, Scale::Log10, Scale::Log2] {
            for pair in values.iter().flat_map(|&a| values.map(|b| [a, b])) {
                let labels = labels(scale, &pair);
                let distinct = labels.windows(2).all(|two| two[0] != two[1]);
                assert!(distinct && (1..=10).contains(&labels.len()), "{scale:?} {pair:?}: {labels:?}");
            }
        }
    }
}
