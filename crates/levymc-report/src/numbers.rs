//! Numbers with as many digits as they deserve. What is not known shows as a dash.

const UNKNOWN: &str = "-";

/// With this many significant digits, in the shorter of the two notations.
pub fn digits(value: f64, digits: i32) -> String {
    if !value.is_finite() {
        UNKNOWN.into()
    } else if value == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&value.abs()) {
        format!("{value:.*}", (digits - 1 - value.abs().log10().floor() as i32).max(0) as usize)
    } else {
        format!("{value:.*e}", digits as usize - 1)
    }
}

/// With three significant digits and an exponent, for columns that span many sizes.
pub fn scientific(value: f64) -> String {
    if value.is_normal() { format!("{value:.2e}") } else { digits(value, 3) }
}

/// With this many decimals.
pub fn decimals(value: f64, decimals: usize) -> String {
    if value.is_finite() { format!("{value:.decimals$}") } else { UNKNOWN.into() }
}

/// A fraction as a percentage.
pub fn percent(value: f64, decimals: usize) -> String {
    if value.is_finite() { format!("{:.decimals$}%", 100.0 * value) } else { UNKNOWN.into() }
}

/// A value down to the second significant digit of its error.
pub fn to_error(value: f64, error: f64) -> String {
    if !(error.is_normal() && value.is_normal()) {
        return digits(value, if error == 0.0 { 12 } else { 6 });
    }
    let last_place = error.log10().floor() as i32 - 1;
    if last_place >= -12 && value.abs() < 1e15 {
        decimals(value, (-last_place).max(0) as usize)
    } else {
        digits(value, (value.abs().log10().floor() as i32 - last_place + 1).clamp(2, 16))
    }
}

/// With commas between thousands.
pub fn count(value: u64) -> String {
    let text = value.to_string();
    let groups = text.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_cut_at_their_error() {
        assert_eq!(to_error(0.271802329, 9.7e-5), "0.271802");
        assert_eq!(to_error(18634.39, 400.0), "18634");
        assert_eq!(to_error(8.181e-14, 2e-16), "8.181e-14");
        assert_eq!(to_error(f64::NAN, 1.0), "-");
        assert_eq!(
            [digits(0.01234, 2), digits(1.234e-5, 2), count(1_234_567)],
            ["0.012", "1.2e-5", "1,234,567"]
        );
    }
}
