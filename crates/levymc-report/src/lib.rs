//! How levymc's results are shown. The program and the Python package share it; it is not a public
//! interface, and may change in any version.

#[doc(hidden)]
pub mod chart;
#[doc(hidden)]
pub mod csv;
#[doc(hidden)]
pub mod html;
#[doc(hidden)]
pub mod numbers;
#[doc(hidden)]
pub mod paper;
#[doc(hidden)]
pub mod plots;
#[doc(hidden)]
pub mod text;
