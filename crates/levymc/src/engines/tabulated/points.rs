//! Where a path's random numbers come from: a scrambled Sobol net, as far as it has dimensions, or a generator.

use levy_kernels::{Lanes, Net, Variates};
use mlmc_core::Stream;

pub(crate) struct Points<'a> {
    pub stream: &'a mut Stream,
    pub variates: Variates,
    net: Option<Net>,
    dimensions: usize,
    /// The first path of the chunk, among those of the net, and the next coordinate to be read.
    first: usize,
    dimension: usize,
}

impl<'a> Points<'a> {
    pub(super) fn new(stream: &'a mut Stream) -> Self {
        Self { variates: Variates::new(stream), stream, net: None, dimensions: 0, first: 0, dimension: 0 }
    }

    /// Takes this many coordinates from a new scrambling.
    pub(super) fn scramble(&mut self, dimensions: usize) {
        self.dimensions = dimensions.min(Net::DIMENSIONS);
        self.net = Some(Net::new(self.dimensions, self.stream));
    }

    pub(super) fn begin_chunk(&mut self, first: usize) {
        (self.first, self.dimension) = (first, 0);
    }

    /// Whether the next coordinate is one of a net.
    pub(crate) fn is_qmc(&self) -> bool {
        self.dimension < self.dimensions
    }

    /// The next coordinate of each path in the chunk.
    pub(crate) fn uniforms(&mut self, out: &mut [Lanes]) {
        match self.net.as_ref().filter(|_| self.is_qmc()) {
            Some(net) => net.coordinate(self.dimension, self.first, out),
            None => self.variates.fill_uniforms(out),
        }
        self.dimension += 1;
    }
}
