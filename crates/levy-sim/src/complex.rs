//! Complex functions that keep their precision near 0.

use num_complex::Complex64;

/// e^z − 1.
pub(crate) fn exp_m1(z: Complex64) -> Complex64 {
    let (growth, (sin, cos)) = (z.re.exp_m1(), (z.im / 2.0).sin_cos());
    let chord = 2.0 * sin * (growth + 1.0);
    Complex64::new(growth - chord * sin, chord * cos)
}

/// ln(1 + z).
pub(crate) fn ln_1p(z: Complex64) -> Complex64 {
    let excess = z.re * (2.0 + z.re) + z.im * z.im;
    let log_square = if excess.abs() < 0.5 { excess.ln_1p() } else { (z + 1.0).norm_sqr().ln() };
    Complex64::new(log_square / 2.0, z.im.atan2(1.0 + z.re))
}
