//! Buffers that outlive a batch, so that sampling does not allocate them again.

use crate::paths::{Observed, Summaries};
use levy_kernels::{
    BridgeNoise, CoarseBuffers, DistortedBuffers, Lanes, Merger, NetBuffers, Skeleton, Together,
};
use std::sync::{Mutex, PoisonError};

/// For the paths of one chunk.
#[derive(Default)]
pub(super) struct Buffers {
    pub drivers: DriverBuffers,
    pub noise: BridgeNoise,
    /// For each driver.
    pub steps: Vec<CoarseBuffers>,
    pub shifts: Vec<Lanes>,
    /// For the fine paths and for the coarse.
    pub sides: [SideBuffers; 2],
}

#[derive(Default)]
pub(super) struct DriverBuffers {
    /// For each driver.
    pub skeletons: Vec<Skeleton>,
    pub together: Together,
    pub merger: Merger,
    pub distorted: DistortedBuffers,
    pub net: NetBuffers,
}

#[derive(Default)]
pub(super) struct SideBuffers {
    pub mapped: MappedDrivers,
    pub shifts: Vec<Lanes>,
    pub observed: Observed,
    /// Of the paths before they were reversed.
    pub forwards: Summaries,
}

/// The drivers' paths in a nearby model.
#[derive(Default)]
pub(super) struct MappedDrivers {
    pub rows: Vec<MappedRows>,
    pub uniforms: Vec<Lanes>,
    pub ratios: Vec<Lanes>,
}

#[derive(Default)]
pub(super) struct MappedRows {
    pub dt: Vec<Lanes>,
    pub rise: Vec<Lanes>,
    pub jump: Vec<Lanes>,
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
