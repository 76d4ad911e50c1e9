//! How levymc's results are shown. The program and the Python package share it; it is not a public
//! interface, and may change in any version.

pub mod calibration;
pub mod chart;
pub mod csv;
mod explanation;
pub mod html;
mod ladders;
pub mod numbers;
pub mod paper;
pub mod plots;
pub mod text;
