//! What an engine hands over of each driver.

use levy_kernels::PathRows;

/// The paths of one driver.
#[derive(Clone, Copy)]
pub(crate) struct Motion<'a> {
    pub rows: PathRows<'a>,
    /// The drift between jumps.
    pub slope: f64,
}
