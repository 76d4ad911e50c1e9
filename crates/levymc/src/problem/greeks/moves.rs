//! A problem with one thing moved.

use crate::{
    error::Error,
    functional::{Compiled, Moved},
    model::By,
    problem::{Output, Problem},
};

impl Problem {
    /// The same functionals, which must end together, with `offset` added to what a Greek is by. Their order stays.
    pub(crate) fn moved(&self, by: &By, offset: f64) -> Result<Self, Error> {
        let (model, passed) = (self.model.moved(by, offset)?, if *by == By::Time { offset } else { 0.0 });
        let moved = Self::of_model(model.into());
        let start = self.shift_to(&moved);
        let add = |problem: Self, output: &Output| match output.builtin() {
            Some(builtin) if passed == 0.0 => problem.with(builtin),
            Some(builtin) => problem.with(builtin.nearer(passed)?),
            None => {
                let needs = if passed == 0.0 {
                    output.needs.clone()
                } else {
                    output.needs.nearer(passed, self.horizon())
                };
                let (moved, horizon) =
                    (Moved { functional: output.functional.clone(), needs, start }, problem.horizon());
                problem.push(output.name.clone(), Compiled::of(moved), horizon, output.origin.clone())
            }
        };
        let moved = self.outputs.iter().try_fold(moved, add)?;
        let named = |(new, old): (&Output, &Output)| Output { name: old.name.clone(), ..new.clone() };
        Ok(moved.part(&[0]).with_outputs(moved.outputs.iter().zip(&self.outputs).map(named)))
    }
}
