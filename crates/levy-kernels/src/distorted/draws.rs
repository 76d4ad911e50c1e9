//! Variates one at a time, from vectors drawn in bulk.

use crate::{LANES, Lanes, Variates, variates::STRIDE};

const COUNT: usize = STRIDE * LANES;

struct Supply {
    values: [Lanes; STRIDE],
    used: usize,
}

impl Supply {
    const EMPTY: Self = Self { values: [Lanes::splat(0.0); STRIDE], used: COUNT };

    #[inline(always)]
    fn next(&mut self, refill: impl FnOnce(&mut [Lanes; STRIDE])) -> f64 {
        if self.used >= COUNT {
            refill(&mut self.values);
            self.used = 0;
        }
        self.used += 1;
        Lanes::flat(&self.values)[self.used - 1]
    }
}

pub(super) struct Draws<'a> {
    variates: &'a mut Variates,
    uniforms: Supply,
    normals: Supply,
    exponentials: Supply,
}

impl<'a> Draws<'a> {
    pub(super) fn new(variates: &'a mut Variates) -> Self {
        Self { variates, uniforms: Supply::EMPTY, normals: Supply::EMPTY, exponentials: Supply::EMPTY }
    }

    #[inline(always)]
    pub(super) fn uniform(&mut self) -> f64 {
        self.uniforms.next(|values| self.variates.uniforms(values))
    }

    #[inline(always)]
    pub(super) fn normal(&mut self) -> f64 {
        self.normals.next(|values| self.variates.normals(values))
    }

    #[inline(always)]
    pub(super) fn exponential(&mut self) -> f64 {
        self.exponentials.next(|values| self.variates.exponentials(values))
    }
}
