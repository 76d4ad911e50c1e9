//! Greeks, as further outputs of a problem.

mod greek;
mod kinks;
mod moves;
mod stencil;
mod steps;
mod systems;

pub(crate) use greek::Greek;

use super::{Origin, Output, Problem, suggestions::suggestion, table::normalised};
use crate::{error::Error, model::By, watch::Watch};
use greek::Step;
use mlmc_core::Target;
use serde::{Deserialize, Serialize};
use std::{collections::HashMap, sync::Arc};
use stencil::{Side, Stencil};

const NAMES: [&str; 4] = ["delta", "gamma", "rho", "theta"];
/// What users write for all the keys of the model, and before one that has a Greek's name.
const MODEL: &str = "model";
/// Each point of a stencil may be a problem of its own, so a stored one may have no more than this.
const MOST_POINTS: usize = 16;

/// A Greek's name, what it is by, and its order.
type Asked = (String, By, i32);

/// What fixes the means of a Greek's levels, as a checkpoint stores it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Difference {
    pub order: i32,
    step: f64,
    side: Side,
    first_time: f64,
    stencil: Arc<Stencil>,
}

impl Greek {
    pub(super) fn difference(&self) -> Difference {
        let Step { size, side, first_time, .. } = self.step;
        Difference { order: self.order, step: size, side, first_time, stencil: self.stencil.clone() }
    }

    /// The same Greek of this output, by a stored difference. `None` if that is not sound.
    pub(super) fn with_difference(&self, stored: &Difference, output: &Output) -> Option<Self> {
        let Difference { step: size, side, first_time, stencil, .. } = stored.clone();
        let is_sound = size > 0.0
            && (0.0..=output.model.horizon).contains(&first_time)
            && (2..=MOST_POINTS).contains(&stencil.len());
        let step = Step { size, side, first_time, ..self.step };
        is_sound.then(|| Self { step, stencil, shifted_until: self.by.shifts_until(output), ..self.clone() })
    }
}

impl Problem {
    /// With an output for each of these Greeks of each functional, after all the others. The target of each has
    /// this relative error, and the absolute one of its functional, from which its method works out a floor.
    ///
    /// Once the run is overdue their steps are not worked out, since no part of it will be planned.
    pub(crate) fn with_greeks(
        &self,
        names: &[String],
        relative: f64,
        targets: &[Target],
        watch: &dyn Watch,
    ) -> Result<Self, Error> {
        Target::relative(relative).check().map_err(|_| {
            Error::invalid("greek_relative", relative, "must be from 1e-15 to below 1 (1% is 0.01)")
        })?;
        let (mut problem, mut known_steps) = (self.clone(), HashMap::new());
        let mut hidden_octaves = vec![None; self.outputs.len()];
        for (name, by, order) in self.greeks_named(names)? {
            let refuse = |allowed: String| Error::invalid("greeks", &name, allowed);
            for (of, output) in self.outputs.iter().enumerate() {
                if let Some(statistic) = output.statistic {
                    let (statistic, name) = (statistic.name(), &output.name);
                    return Err(refuse(format!("only means have Greeks, and `{name}` is a {statistic}")));
                }
                let place =
                    if by.depends_on_functional() { of as u64 } else { output.model.horizon.to_bits() };
                let step = *known_steps.entry((by.clone(), place)).or_insert_with(|| {
                    if watch.is_overdue() { Some(Step::UNKNOWN) } else { self.part(&[of]).step(&by) }
                });
                let step =
                    step.ok_or_else(|| refuse(format!("cannot be moved either way for `{}`", output.name)))?;
                let is_unfelt = match (&by, output.model.driven()) {
                    (By::Start(variable), Some(driven)) => {
                        !driven.is_moved_by(output.needs.variables, *variable)
                    }
                    _ => false,
                };
                let mut target = Target::relative(relative);
                target.rmse = targets.get(of).and_then(|target| target.rmse);
                problem.outputs.push(Output {
                    name: format!("{name} of {}", output.name),
                    greek: Some(Arc::new(Greek {
                        name: name.clone(),
                        of,
                        by: by.clone(),
                        order,
                        step,
                        stencil: stencil::choose(&by, order, step.side).into(),
                        hidden_octaves: *hidden_octaves[of].get_or_insert_with(|| {
                            if watch.is_overdue() { 0.0 } else { self.part(&[of]).hidden_octaves() }
                        }),
                        shifted_until: by.shifts_until(output),
                        is_unfelt,
                    })),
                    target: Some(target),
                    ..output.clone()
                });
            }
            problem.warnings.extend(self.warning_of_states(&name, &by));
            let own_code = self.outputs.iter().find(|output| matches!(output.origin, Origin::Code(_)));
            if let Some(output) =
                own_code.filter(|_| matches!(by, By::Rate | By::Time) && self.model.terms.is_some())
            {
                problem.warnings.push(format!(
                    "`{name}` holds the numbers in a functional of your own, such as `{}`: any discount in it is not moved",
                    output.name
                ));
            }
        }
        Ok(problem)
    }

    /// The same part with the steps of 74cec5a, under which every start kept its sign.
    pub(super) fn with_first_steps(&self) -> Option<Self> {
        let mut outputs = self.outputs.clone();
        for (place, output) in outputs.iter_mut().enumerate() {
            let Some(greek) = output.greek.as_ref().filter(|greek| self.is_sign_free(&greek.by)) else {
                continue;
            };
            let step = self.part(&[place]).step_if(&greek.by, false)?;
            let stencil = stencil::choose(&greek.by, greek.order, step.side).into();
            output.greek = Some(Arc::new(Greek { step, stencil, ..Greek::clone(greek) }));
        }
        Some(self.with_outputs(outputs))
    }

    /// Each once.
    fn greeks_named(&self, names: &[String]) -> Result<Vec<Asked>, Error> {
        let mut greeks = Vec::<Asked>::new();
        for name in names.iter().map(|name| normalised(name, "_")) {
            for greek in self.by_starts(&name).unwrap_or_else(|| self.meant_by(name))? {
                greeks.extend(greeks.iter().all(|known| known.0 != greek.0).then_some(greek));
            }
        }
        Ok(greeks)
    }

    /// The Greeks that one name stands for, unless they are by the starts of a system.
    fn meant_by(&self, name: String) -> Result<Vec<Asked>, Error> {
        let keys = self.model.parameters();
        let shown = |key: &str| if NAMES.contains(&key) { format!("{MODEL}.{key}") } else { key.into() };
        Ok(match &*name {
            "rho" if self.model.terms.is_some() => vec![(name, By::Rate, 1)],
            "delta" | "gamma" | "rho" if self.market().is_none() => {
                return Err(Error::invalid("greeks", name, "needs a [market]"));
            }
            "delta" => vec![(name, By::Spot, 1)],
            "gamma" => vec![(name, By::Spot, 2)],
            "theta" => vec![(name, By::Time, 1)],
            MODEL => {
                // These are there whether or not the user has given them.
                let is_unset = |key: &str, value: f64| {
                    value == 0.0
                        && matches!(
                            self.model.driver_of(key).map_or(key, |(_, key)| key),
                            "diffusion" | "mean" | "drift"
                        )
                };
                let set = keys.iter().filter(|(key, value)| !is_unset(key, *value));
                let all = Vec::from_iter(set.map(|(key, _)| (shown(key), By::Key(key.clone()), 1)));
                if all.is_empty() {
                    return Err(Error::invalid(
                        "greeks",
                        name,
                        "a model in your own code has no keys to move",
                    ));
                }
                all
            }
            _ => {
                let bare = name.strip_prefix("model.").unwrap_or(&name);
                let Some((key, _)) = keys.iter().find(|known| known.0.eq_ignore_ascii_case(bare)) else {
                    let of_model = Vec::from_iter(keys.iter().map(|(key, _)| shown(key)));
                    let known = Vec::from_iter(NAMES.into_iter().chain(of_model.iter().map(String::as_str)));
                    let (hint, list) = (suggestion(&name, &known), known.join(", "));
                    let allowed = format!("must be one of {list}, or {MODEL} for all the model's keys{hint}");
                    return Err(Error::invalid("greeks", format!("{name:?}"), allowed));
                };
                vec![(if key.len() == name.len() { key.clone() } else { name }, By::Key(key.clone()), 1)]
            }
        })
    }
}

impl By {
    /// See [`Greek::shifted_until`].
    fn shifts_until(&self, output: &Output) -> Option<f64> {
        let horizon = output.model.horizon;
        let is_shift = *self == Self::Spot && output.reads_only_prices && output.needs.skips_start(horizon);
        is_shift.then(|| output.needs.first_time(horizon))
    }

    fn depends_on_functional(&self) -> bool {
        matches!(self, Self::Spot | Self::Start(_) | Self::Time)
    }
}

impl Step {
    const UNKNOWN: Self = Self { size: 1.0, side: Side::Both, unit: 1.0, finest: 1.0, first_time: 0.0 };
}
