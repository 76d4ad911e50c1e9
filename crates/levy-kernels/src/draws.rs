//! Variates one row at a time, from rows drawn in bulk.

use crate::{Lanes, Variates, variates::STRIDE};

struct Supply {
    rows: [Lanes; STRIDE],
    used: usize,
}

impl Supply {
    const EMPTY: Self = Self { rows: [Lanes::splat(0.0); STRIDE], used: STRIDE };

    #[inline(always)]
    fn next(&mut self, refill: impl FnOnce(&mut [Lanes; STRIDE])) -> Lanes {
        if self.used >= STRIDE {
            refill(&mut self.rows);
            self.used = 0;
        }
        self.used += 1;
        self.rows[self.used - 1]
    }
}

pub(crate) struct Draws<'a> {
    variates: &'a mut Variates,
    uniforms: Supply,
    normals: Supply,
    exponentials: Supply,
}

impl<'a> Draws<'a> {
    pub(crate) fn new(variates: &'a mut Variates) -> Self {
        Self { variates, uniforms: Supply::EMPTY, normals: Supply::EMPTY, exponentials: Supply::EMPTY }
    }

    #[inline(always)]
    pub(crate) fn uniforms(&mut self) -> Lanes {
        self.uniforms.next(|rows| self.variates.uniforms(rows))
    }

    #[inline(always)]
    pub(crate) fn normals(&mut self) -> Lanes {
        self.normals.next(|rows| self.variates.normals(rows))
    }

    #[inline(always)]
    pub(crate) fn exponentials(&mut self) -> Lanes {
        self.exponentials.next(|rows| self.variates.exponentials(rows))
    }
}
