//! Eight numbers in memory, and the choice of instructions that work on them.

use fearless_simd::{Level, f64x8, prelude::*};
use std::cell::Cell;

pub const LANES: usize = 8;

/// One number for each of eight paths, filling one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: f64x8<S>) {
        vector.store_array(&mut self.0);
    }

    #[inline(always)]
    pub fn of<S: Simd>(vector: f64x8<S>) -> Self {
        Self(vector.to_array())
    }

    #[inline]
    pub fn sum(rows: &[Self]) -> Self {
        rows.iter()
            .fold(Self::default(), |sum, row| Self(std::array::from_fn(|lane| sum.0[lane] + row.0[lane])))
    }

    pub fn flat(lanes: &[Self]) -> &[f64] {
        bytemuck::cast_slice(lanes)
    }

    pub fn flat_mut(lanes: &mut [Self]) -> &mut [f64] {
        bytemuck::cast_slice_mut(lanes)
    }
}

/// The first `len` entries of a buffer that only ever grows. Their contents are left over.
pub fn resized<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}

thread_local! {
    static OVERRIDE: Cell<Option<Level>> = const { Cell::new(None) };
}

/// The best instruction set of this machine, unless [`with_simd_level`] has chosen another.
#[inline]
pub fn simd_level() -> Level {
    OVERRIDE.get().unwrap_or_else(Level::new)
}

/// Runs `job` once with each instruction set that this machine has, for tests and benchmarks.
pub fn with_simd_level(mut job: impl FnMut(&str)) {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let vector = [("avx2", best.as_avx2().map(Level::Avx2)), ("avx512", best.as_avx512().map(Level::Avx512))];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let vector = [("native", Some(best))];
    for (name, level) in [("portable", Some(Level::baseline()))].into_iter().chain(vector) {
        if level.is_some() {
            OVERRIDE.set(level);
            job(name);
        }
    }
    OVERRIDE.set(None);
}
