//! ChaCha8 on sixteen blocks at once. It yields the words of rand_chacha's stream for the same key, in
//! an order that needs no transposition.

use fearless_simd::{prelude::*, u32x16, u64x8};

#[derive(Clone)]
pub(crate) struct ChaCha {
    key: [u32; 8],
    block: u64,
}

macro_rules! quarter_round {
    ($x:ident, $a:literal, $b:literal, $c:literal, $d:literal) => {
        $x[$a] += $x[$b];
        $x[$d] = rotate($x[$d] ^ $x[$a], 16);
        $x[$c] += $x[$d];
        $x[$b] = rotate($x[$b] ^ $x[$c], 12);
        $x[$a] += $x[$b];
        $x[$d] = rotate($x[$d] ^ $x[$a], 8);
        $x[$c] += $x[$d];
        $x[$b] = rotate($x[$b] ^ $x[$c], 7);
    };
}

#[inline(always)]
fn rotate<S: Simd>(x: u32x16<S>, bits: u32) -> u32x16<S> {
    (x << bits) | (x >> (32 - bits))
}

impl ChaCha {
    pub(crate) fn new(key: [u32; 8]) -> Self {
        Self { key, block: 0 }
    }

    /// Vector `w` holds word `w` of each of the next sixteen blocks.
    #[inline(always)]
    pub(crate) fn next<S: Simd>(&mut self, simd: S) -> [u64x8<S>; 16] {
        let mut start = [u32x16::splat(simd, 0); 16];
        for (i, text) in b"expand 32-byte k".as_chunks::<4>().0.iter().enumerate() {
            start[i] = u32x16::splat(simd, u32::from_le_bytes(*text));
        }
        for (i, &word) in self.key.iter().enumerate() {
            start[4 + i] = u32x16::splat(simd, word);
        }
        start[12] = u32x16::from_fn(simd, |lane| lane as u32) + self.block as u32;
        start[13] = u32x16::splat(simd, (self.block >> 32) as u32);
        self.block += 16;

        let mut x = start;
        for _ in 0..4 {
            quarter_round!(x, 0, 4, 8, 12);
            quarter_round!(x, 1, 5, 9, 13);
            quarter_round!(x, 2, 6, 10, 14);
            quarter_round!(x, 3, 7, 11, 15);
            quarter_round!(x, 0, 5, 10, 15);
            quarter_round!(x, 1, 6, 11, 12);
            quarter_round!(x, 2, 7, 8, 13);
            quarter_round!(x, 3, 4, 9, 14);
        }
        let mut words = [u64x8::splat(simd, 0); 16];
        for i in 0..16 {
            words[i] = (x[i] + start[i]).bitcast();
        }
        words
    }
}
