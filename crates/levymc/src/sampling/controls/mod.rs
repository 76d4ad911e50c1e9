//! Control variates: g − Σ βᵢ (fᵢ − E fᵢ) has the mean of g, and less variance if the features fᵢ follow it.
//!
//! There are two kinds, with one [`regression`]. Here the features are simple payoffs whose true means a transform gives,
//! so they take variance and bias from every level alike. Those of [`path_fit`] have their means on one level, and take
//! only its variance. All coefficients come from paths of their own, which leaves the estimate unbiased.

mod candidates;
mod choice;
mod fitted;
mod means;
pub(super) mod path_fit;
mod regression;
#[cfg(test)]
mod tests;

pub(super) use choice::fit;
pub(crate) use fitted::Controls;
