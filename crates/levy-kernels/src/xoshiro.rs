//! Eight generators xoshiro256++ side by side (Blackman and Vigna 2021), each with a state from a batch's ChaCha stream.
//!
//! They take a quarter of the instructions of ChaCha8 itself. With a period of 2^256, random states never overlap.

use fearless_simd::{prelude::*, u64x8};

/// The vectors that one call gives.
const WORDS: usize = 16;

#[derive(Clone)]
pub(crate) struct Xoshiro {
    /// Each word of the state, for each lane.
    state: [[u64; 8]; 4],
}

#[inline(always)]
fn rotate<S: Simd>(x: u64x8<S>, bits: u32) -> u64x8<S> {
    (x << bits) | (x >> (64 - bits))
}

impl Xoshiro {
    pub(crate) fn new(state: [[u64; 8]; 4]) -> Self {
        Self { state }
    }

    #[inline(always)]
    pub(crate) fn next<S: Simd>(&mut self, simd: S) -> [u64x8<S>; WORDS] {
        let load = |word: usize| u64x8::load_array(simd, self.state[word]);
        let (mut a, mut b, mut c, mut d) = (load(0), load(1), load(2), load(3));
        let mut words = [a; WORDS];
        for word in &mut words {
            *word = rotate(a + d, 23) + a;
            let shifted = b << 17;
            c ^= a;
            d ^= b;
            b ^= c;
            a ^= d;
            c ^= shifted;
            d = rotate(d, 45);
        }
        self.state = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
        words
    }
}
