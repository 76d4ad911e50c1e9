//! A problem file without its functionals.

use serde::{Deserialize, Serialize};

/// A model, a horizon and perhaps a market. Serialised, it is the start of a problem file.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Scene {
    /// T.
    pub horizon: f64,
    /// The `[model]` table.
    pub model: Model,
    /// The `[market]` table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub market: Option<Market>,
}

/// The `[model]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Model {
    /// Its type, with that type's keys.
    #[serde(flatten)]
    pub kind: Kind,
    /// The volatility of an added Brownian motion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diffusion: Option<f64>,
    /// E X(1).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean: Option<f64>,
    /// The slope between jumps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
}

/// The types of model, with the keys of a problem file.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[expect(missing_docs, reason = "docs/problem-files.md defines them")]
pub enum Kind {
    Brownian {
        sigma: f64,
    },
    Merton {
        sigma: f64,
        intensity: f64,
        jump_mean: f64,
        jump_std: f64,
    },
    Kou {
        sigma: f64,
        intensity: f64,
        p_up: f64,
        eta_up: f64,
        eta_down: f64,
    },
    Nig {
        alpha: f64,
        beta: f64,
        delta: f64,
    },
    Meixner {
        alpha: f64,
        beta: f64,
        delta: f64,
    },
    Cgmy {
        c: f64,
        g: f64,
        m: f64,
        y: f64,
    },
    TemperedStable {
        c_up: f64,
        alpha_up: f64,
        lambda_up: f64,
        c_down: f64,
        alpha_down: f64,
        lambda_down: f64,
    },
    VarianceGamma {
        sigma: f64,
        nu: f64,
        theta: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
    CompoundPoisson {
        intensity: f64,
        jumps: ClaimSize,
    },
}

/// The law of a compound Poisson process's jumps.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[expect(missing_docs, reason = "docs/problem-files.md defines them")]
pub enum ClaimSize {
    Exponential {
        mean: f64,
    },
    Constant {
        size: f64,
    },
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    Pareto {
        shape: f64,
        scale: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        limit: Option<f64>,
    },
}

/// The `[market]` table.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Market {
    /// S(0).
    pub spot: f64,
    /// The interest rate.
    pub rate: f64,
    /// The dividend yield.
    #[serde(default)]
    pub dividend: f64,
}

impl Scene {
    /// The value now of 1 paid at the horizon.
    pub fn discount(&self) -> f64 {
        self.market.map_or(1.0, |market| (-market.rate * self.horizon).exp())
    }
}

impl From<Kind> for Model {
    fn from(kind: Kind) -> Self {
        Self { kind, diffusion: None, mean: None, drift: None }
    }
}
