//! Buffers that outlive a batch, so that sampling does not allocate.

use super::{system::SystemBuffers, warping::WarpBuffers};
use crate::paths::Summaries;
use levy_kernels::{BridgeNoise, CoarseBuffers, DistortedBuffers, Lanes, NetBuffers, Skeleton};
use std::sync::{Mutex, PoisonError};

/// For the paths of one chunk.
#[derive(Default)]
pub(super) struct PathBuffers {
    pub skeleton: Skeleton,
    pub distorted: DistortedBuffers,
    pub net: NetBuffers,
    pub narrowed_shifts: Vec<Lanes>,
    pub noise: BridgeNoise,
    pub step: CoarseBuffers,
    pub fine: Summaries,
    pub coarse: Summaries,
    pub reversed_fine: Summaries,
    pub reversed_coarse: Summaries,
    pub system: SystemBuffers,
}

#[derive(Default)]
pub(super) struct Buffers {
    pub paths: PathBuffers,
    pub warped: WarpBuffers,
}

/// One set of buffers for each thread that has needed one.
#[derive(Default)]
pub(super) struct Pool(Mutex<Vec<Buffers>>);

impl Pool {
    pub(super) fn lend<T>(&self, job: impl FnOnce(&mut Buffers) -> T) -> T {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffers = idle().pop().unwrap_or_default();
        let outcome = job(&mut buffers);
        idle().push(buffers);
        outcome
    }
}
