//! What rules of thumb derive from a problem, and the means of its levels then depend on.
//!
//! A checkpoint stores these values, and a resumed run takes them in place of its own. So a rule may change
//! without mixing samples of two different things. Files of 74cec5a and earlier lack them and get those of the
//! [first rules](Problem::with_first_rules), which `compat/tests/checkpoints.rs` pins: whoever changes a rule must keep
//! the old one there.

use super::{Output, Problem, greeks::Difference};
use crate::{error::Error, model::DerivedModel, paths::driven::scales};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// For one [part](Problem::part) of a problem.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Derived {
    #[serde(flatten)]
    model: DerivedModel,
    /// One for each order of derivative among its Greeks, which are all by the same thing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    differences: Vec<Difference>,
}

impl Problem {
    /// Call it after planning, which works out some of the values.
    pub(crate) fn derived(&self) -> Derived {
        let mut differences = Vec::<Difference>::new();
        for greek in self.outputs.iter().filter_map(|output| output.greek.as_ref()) {
            if differences.iter().all(|known| known.order != greek.order) {
                differences.push(greek.difference());
            }
        }
        Derived { model: self.model.derived(), differences }
    }

    /// The same part, for a file that has no such values.
    pub(crate) fn with_first_rules(&self) -> Option<Self> {
        let Some(driven) = self.model.driven() else { return Some(self.clone()) };
        let (part, scales) = (self.with_first_steps()?, scales(driven, self.horizon()));
        if scales.superlinear.is_empty() && scales.opening.is_none() {
            return Some(part);
        }
        let today = part.derived();
        part.with_derived(&Derived { model: today.model.with_first_rules(), ..today })
    }

    /// The same part with stored values. `None` if they cannot be its own.
    pub(crate) fn with_derived(&self, stored: &Derived) -> Option<Self> {
        let model = Arc::new(self.model.with_derived(&stored.model)?);
        let compiles_alike = model.compiles_like(&self.model);
        let mut outputs = Vec::new();
        for own in &Self::of_model(model.clone()).with_outputs(self.outputs.iter().cloned()).outputs {
            let mut output = if compiles_alike { own.clone() } else { own.compiled_again().ok()? };
            if let Some(greek) = &own.greek {
                let difference = stored.differences.iter().find(|stored| stored.order == greek.order)?;
                output.greek = Some(greek.with_difference(difference, &output)?.into());
            }
            outputs.push(output);
        }
        Some(Self::of_model(model).with_outputs(outputs))
    }
}

impl Output {
    fn compiled_again(&self) -> Result<Self, Error> {
        let Some(builtin) = self.builtin() else { return Ok(self.clone()) };
        let mut problem = Problem::of_model(self.model.clone()).with(builtin)?;
        if let Some(statistic) = self.statistic {
            problem = problem.with_statistic(statistic)?;
        }
        let mut compiled = problem.outputs.swap_remove(0);
        compiled.needs.path = self.needs.path;
        Ok(Self { name: self.name.clone(), origin: self.origin.clone(), target: self.target, ..compiled })
    }
}
