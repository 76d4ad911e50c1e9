//! Several assets and stochastic differential equations, as users describe them.

use super::{Coefficient, Curve};
use levy_sim::Process;

/// Independent Lévy processes, and the assets and states that they drive. It is checked when it is
/// [used](crate::Problem::of_system).
///
/// ```
/// use levymc::{Builtin, Coefficient, OptionType, Options, Problem, Process, System, TemperedStable};
///
/// let system = System::new()
///     .rate(0.04)
///     .driver("z", Process::new(TemperedStable::cgmy(0.05, 5.0, 10.0, 1.5)?)?)
///     .state("y", 0.2, Coefficient::function("reversion", |_, y| 3.0 * (0.1 - y[0])))
///     .noise("y", "z", 1.0);
/// let problem = Problem::of_system(&system, 1.0)?.on("50 * exp(y)")?.with(Builtin::european(OptionType::Call, 55.0))?;
/// assert!((problem.estimate(0.02, &Options::new().seed(1))?.results[0].estimate - 2.6308).abs() < 0.07);
/// # Ok::<(), levymc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct System {
    pub(crate) rate: Option<Curve>,
    pub(crate) drivers: Vec<(String, Process)>,
    pub(crate) assets: Vec<Asset>,
    pub(crate) states: Vec<State>,
    pub(crate) noise: Vec<Noise>,
    /// The time that coefficients take the start to be, which theta moves.
    pub(crate) start_time: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Asset {
    pub name: String,
    pub spot: f64,
    pub dividend: Curve,
    pub loadings: Vec<(String, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub name: String,
    pub start: f64,
    pub drift: Coefficient,
}

#[derive(Clone, Debug)]
pub(crate) struct Noise {
    pub state: String,
    pub driver: String,
    pub coefficient: Coefficient,
}

impl System {
    /// One with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the interest rate, which assets and options need.
    pub fn rate(self, rate: impl Into<Curve>) -> Self {
        Self { rate: Some(rate.into()), ..self }
    }

    /// Adds a process that is independent of the others. It keeps its own drift.
    pub fn driver(mut self, name: &str, process: Process) -> Self {
        self.drivers.push((name.into(), process));
        self
    }

    /// Adds the price `spot` × exp(Σ loading × driver), with the drift that gives it its forward.
    pub fn asset(
        mut self,
        name: &str,
        spot: f64,
        dividend: impl Into<Curve>,
        loadings: &[(&str, f64)],
    ) -> Self {
        let loadings = loadings.iter().map(|&(driver, loading)| (driver.into(), loading)).collect();
        self.assets.push(Asset { name: name.into(), spot, dividend: dividend.into(), loadings });
        self
    }

    /// Adds a state Y with dY = `drift` dt, plus its [noise](Self::noise).
    pub fn state(mut self, name: &str, start: f64, drift: impl Into<Coefficient>) -> Self {
        self.states.push(State { name: name.into(), start, drift: drift.into() });
        self
    }

    /// Adds `coefficient` × d(driver) to a state's equation. It is Itô's, and takes the values just before a jump.
    pub fn noise(mut self, state: &str, driver: &str, coefficient: impl Into<Coefficient>) -> Self {
        self.noise.push(Noise {
            state: state.into(),
            driver: driver.into(),
            coefficient: coefficient.into(),
        });
        self
    }

    /// The names of the states, and then of the assets: the variables.
    pub(crate) fn variables(&self) -> Vec<&str> {
        let states = self.states.iter().map(|state| state.name.as_str());
        states.chain(self.assets.iter().map(|asset| asset.name.as_str())).collect()
    }

    /// Their values at the start.
    pub(crate) fn starts(&self) -> impl Iterator<Item = f64> {
        self.states.iter().map(|state| state.start).chain(self.assets.iter().map(|asset| asset.spot))
    }

    pub(crate) fn start_mut(&mut self, variable: usize) -> &mut f64 {
        match variable.checked_sub(self.states.len()) {
            None => &mut self.states[variable].start,
            Some(asset) => &mut self.assets[asset].spot,
        }
    }
}
