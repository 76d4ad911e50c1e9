//! The density of compensated jumps plus a normal, on a grid, by two fast Fourier transforms.

use num_traits::Zero;
use rustfft::{FftPlanner, num_complex::Complex64};
use std::{cell::RefCell, f64::consts::TAU};

/// Each jump size is spread over this many grid points by Lagrange weights, which keeps its moments up
/// to that order. One transform then gives the exponent at every frequency.
const STENCIL: usize = 14;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The discrete Fourier transform, with e^(−2πijk/n), in place.
// Every crate that names the planner compiles all of its algorithms again, so only this function does.
#[inline(never)]
pub fn fft(values: &mut [Complex64]) {
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(values.len())).process(values);
}

/// Where a law has all but a negligible part of its mass.
#[derive(Clone, Copy)]
pub struct Window {
    pub lo: f64,
    pub hi: f64,
}

/// A law at the points `start + i * step`.
pub struct Density {
    pub start: f64,
    pub step: f64,
    /// The density times the step.
    pub values: Vec<f64>,
    /// The probability between each point and the next.
    pub masses: Vec<f64>,
}

impl Density {
    /// `jumps` feeds (size, expected number) pairs to the function it is given. `None` if the window
    /// needs more than `max_points`.
    pub fn invert(
        window: Window,
        step: f64,
        max_points: usize,
        gaussian: f64,
        jumps: impl FnOnce(&mut dyn FnMut(f64, f64)),
    ) -> Option<Self> {
        let needed = ((window.hi - window.lo) / step).ceil() + 1.0;
        if !(1.0..=max_points as f64).contains(&needed) {
            return None;
        }
        let size = (needed as usize).next_power_of_two().max(2 * STENCIL.next_power_of_two());

        let (mut grid, mut mean) = (vec![Complex64::zero(); size], 0.0);
        jumps(&mut |x, count| {
            mean += x * count;
            spread(&mut grid, x / step, count);
        });
        // Taking the total from the other points, not from the sizes, keeps tiny jumps precise.
        grid[0].re = -grid[1..].iter().map(|point| point.re).sum::<f64>();
        fft(&mut grid);

        let mut spectrum = vec![Complex64::zero(); size];
        spectrum[0] = Complex64::new(1.0, 1.0);
        for j in 1..size / 2 {
            let u = TAU * j as f64 / (size as f64 * step);
            if u * gaussian > 9.5 {
                break;
            }
            let shift = Complex64::new(-(u * gaussian).powi(2) / 2.0, -u * (mean + window.lo));
            let point = (grid[j].conj() + shift).exp();
            let half = u * step / 2.0;
            let interval = point * Complex64::from_polar(half.sin() / half, -half);
            // Both results are real, so they travel as the two parts of one transform.
            spectrum[j] = point + Complex64::I * interval;
            spectrum[size - j] = point.conj() + Complex64::I * interval.conj();
        }
        fft(&mut spectrum);
        let kept = spectrum[..needed as usize].iter().map(|z| z / size as f64);
        let (values, masses) = kept.map(|z| (z.re.max(0.0), z.im.max(0.0))).unzip();
        Some(Self { start: window.lo, step, values, masses })
    }
}

fn spread(grid: &mut [Complex64], position: f64, count: f64) {
    let first = position.floor() - (STENCIL / 2 - 1) as f64;
    let mut weights = [count; STENCIL];
    let (mut left, mut right) = (1.0, 1.0);
    for (i, j) in (0..STENCIL).zip((0..STENCIL).rev()) {
        weights[i] *= left;
        weights[j] *= right;
        left *= (position - (first + i as f64)) / (i + 1) as f64;
        right *= (first + j as f64 - position) / (i + 1) as f64;
    }
    for (i, weight) in weights.iter().enumerate() {
        grid[(first as i64 + i as i64) as usize & (grid.len() - 1)].re += weight;
    }
}
