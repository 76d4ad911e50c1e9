//! The methods that users can name.

use crate::{
    engines::{Coupled, Increments, Sticks},
    error::Error,
    pricers::{Fourier, Pricer},
    problem::{Output, Problem},
    sampling::Engine,
};

/// What users write to leave the choice of method open.
pub(crate) const AUTO: &str = "auto";

#[derive(Clone, Copy)]
pub(crate) enum Method {
    Pricer(&'static dyn Pricer),
    Engine(&'static dyn Engine),
}

impl Method {
    pub(crate) const COUPLED: Self = Self::Engine(&Coupled);

    /// In the order of their usual speed, in which `auto` tries them.
    pub(super) const ALL: [Self; 4] =
        [Self::Pricer(&Fourier), Self::Engine(&Increments), Self::Engine(&Sticks), Self::COUPLED];

    pub(super) fn named(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|method| method.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let mut names = Self::ALL.map(Self::name);
            names.sort_unstable();
            Error::invalid("method", name, format!("must be {} or {AUTO}", names.join(", ")))
        })
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pricer(pricer) => pricer.name(),
            Self::Engine(engine) => engine.info().name,
        }
    }

    /// See [`EngineInfo::is_general`](crate::sampling::EngineInfo::is_general).
    pub(super) fn is_general(self) -> bool {
        matches!(self, Self::Engine(engine) if engine.info().is_general)
    }

    pub(super) fn objection(self, output: &Output) -> Option<&'static str> {
        match self {
            Self::Pricer(pricer) => pricer.objection(output),
            Self::Engine(engine) => engine.objection(output),
        }
    }

    /// Refuses the first functional to which it has an objection.
    pub(super) fn check(self, problem: &Problem) -> Result<(), Error> {
        for output in &problem.outputs {
            if let Some(objection) = self.objection(output) {
                return Err(Error::refused(self.name(), &output.name, objection));
            }
        }
        Ok(())
    }
}
