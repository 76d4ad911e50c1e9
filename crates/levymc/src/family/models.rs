//! The families of Lévy processes. A new one is a row here, and a class in `python/levymc/models.py`.

use super::fitting::{self, Fitting};
use levy_sim::{
    Complex64, CompoundPoisson, Error, LevyMeasure, Meixner, Nig, Process, TemperedStable, TruncatedStable,
};

type Build = fn(&[f64]) -> Result<Triplet, Error>;

pub(crate) struct Family {
    pub name: &'static str,
    /// Parted by spaces, with optional ones in brackets.
    pub keys: &'static str,
    pub about: &'static str,
    /// The key to blame for an infinite forward.
    pub tail_key: &'static str,
    /// Some keys, each with those that may be left out where it is 0.
    pub unneeded_at_zero: &'static [(&'static str, [&'static str; 2])],
    /// From the values of its required keys. `None` if its jumps have a [`Law`](super::Law) of their own.
    build: Option<Build>,
    pub fitting: Option<&'static Fitting>,
}

/// Those that can be fitted come first, from the simplest on, which is the order in which they are.
pub(crate) const FAMILIES: [Family; 11] = [
    Family {
        name: "brownian",
        keys: "sigma",
        about: "no jumps",
        tail_key: "sigma",
        unneeded_at_zero: &[],
        build: Some(|v| Ok(Triplet { jumps: None, sigma: v[0] })),
        fitting: Some(&fitting::BROWNIAN),
    },
    Family {
        name: "merton",
        keys: "sigma intensity jump_mean jump_std",
        about: "a Brownian motion and normal jumps",
        tail_key: "jump_mean",
        unneeded_at_zero: &[],
        build: Some(|v| with(CompoundPoisson::normal(v[1], v[2], v[3]), v[0])),
        fitting: Some(&fitting::MERTON),
    },
    Family {
        name: "kou",
        keys: "sigma intensity p_up eta_up eta_down",
        about: "a Brownian motion and exponential jumps with rates eta",
        tail_key: "eta_up",
        unneeded_at_zero: &[],
        build: Some(|v| with(CompoundPoisson::double_exponential(v[1], v[2], v[3], v[4]), v[0])),
        fitting: Some(&fitting::KOU),
    },
    Family {
        name: "variance-gamma",
        keys: "sigma nu theta [diffusion]",
        about: "theta G + sigma W(G), for a gamma process G with mean 1 and variance nu",
        tail_key: "theta",
        unneeded_at_zero: &[],
        build: Some(|v| with(TemperedStable::variance_gamma(v[0], v[1], v[2]), 0.0)),
        fitting: Some(&fitting::VARIANCE_GAMMA),
    },
    Family {
        name: "nig",
        keys: "alpha beta delta [diffusion]",
        about: "(delta alpha / pi) e^(beta x) K1(alpha |x|) / |x|, with |beta| < alpha",
        tail_key: "beta",
        unneeded_at_zero: &[],
        build: Some(|v| with(Nig::new(v[0], v[1], v[2]), 0.0)),
        fitting: Some(&fitting::NIG),
    },
    Family {
        name: "meixner",
        keys: "alpha beta delta [diffusion]",
        about: "delta e^(beta x / alpha) / (x sinh(pi x / alpha)), with |beta| < pi",
        tail_key: "beta",
        unneeded_at_zero: &[],
        build: Some(|v| with(Meixner::new(v[0], v[1], v[2]), 0.0)),
        fitting: Some(&fitting::MEIXNER),
    },
    Family {
        name: "cgmy",
        keys: "c g m y [diffusion]",
        about: "c e^(-m x) / x^(1+y) for x > 0, with g for m on x < 0; any y < 2",
        tail_key: "m",
        unneeded_at_zero: &[],
        build: Some(|v| with(TemperedStable::cgmy(v[0], v[1], v[2], v[3]), 0.0)),
        fitting: Some(&fitting::CGMY),
    },
    Family {
        name: "tempered-stable",
        keys: "c_up alpha_up lambda_up c_down alpha_down lambda_down [diffusion]",
        about: "c e^(-lambda |x|) / |x|^(1+alpha) on each side; a side's c may be 0",
        tail_key: "lambda_up",
        unneeded_at_zero: &[("c_up", ["alpha_up", "lambda_up"]), ("c_down", ["alpha_down", "lambda_down"])],
        build: Some(|v| with(TemperedStable::new((v[0], v[1], v[2]), (v[3], v[4], v[5])), 0.0)),
        fitting: Some(&fitting::TEMPERED_STABLE),
    },
    Family {
        name: "truncated-stable",
        keys: "alpha c_up c_down min_jump max_jump [diffusion]",
        about: "c / |x|^(1+alpha) between the two sizes; min_jump may be 0",
        tail_key: "max_jump",
        unneeded_at_zero: &[],
        build: Some(|v| with(TruncatedStable::new(v[0], v[1], v[2], v[3], v[4]), 0.0)),
        fitting: None,
    },
    Family {
        name: "gamma",
        keys: "shape rate [diffusion]",
        about: "shape e^(-rate x) / x for x > 0",
        tail_key: "rate",
        unneeded_at_zero: &[],
        build: Some(|v| with(TemperedStable::gamma(v[0], v[1]), 0.0)),
        fitting: None,
    },
    Family {
        name: "compound-poisson",
        keys: "intensity jumps [diffusion]",
        about: "jumps = { type = ..., ... } with a law from the next list",
        tail_key: "jumps",
        unneeded_at_zero: &[],
        build: None,
        fitting: None,
    },
];

impl Family {
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| family.name == name)
    }

    pub(crate) fn required_keys(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.keys.split(' ').filter(|key| !key.starts_with('['))
    }

    /// A family that always has a Brownian part calls it `sigma`.
    pub(crate) fn diffusion_key(&self) -> &'static str {
        if self.keys.contains("[diffusion]") { "diffusion" } else { "sigma" }
    }

    pub(crate) fn has_law(&self) -> bool {
        self.build.is_none()
    }

    /// From the values of its [required keys](Self::required_keys).
    pub(crate) fn triplet(&self, values: &[f64]) -> Result<Triplet, Error> {
        let build =
            self.build.ok_or_else(|| Error::Measure(format!("{} needs a law of jumps", self.name)))?;
        build(values)
    }
}

/// A Lévy triplet whose drift is still open. It has no tables yet, so a fit can make thousands.
pub(crate) struct Triplet {
    jumps: Option<Box<dyn LevyMeasure>>,
    sigma: f64,
}

fn with(jumps: Result<impl LevyMeasure + 'static, Error>, sigma: f64) -> Result<Triplet, Error> {
    Ok(Triplet { jumps: Some(Box::new(jumps?)), sigma })
}

impl Triplet {
    /// ln E e^(z X(1)), with whatever drift the jumps' closed form has.
    pub(crate) fn exponent(&self, z: Complex64) -> Complex64 {
        let of_jumps = self.jumps.as_ref().map_or(Some(Complex64::ZERO), |jumps| jumps.exponent(z));
        of_jumps.unwrap_or(f64::NAN.into()) + (self.sigma * z).powi(2) / 2.0
    }

    /// The rates at which the density of the jumps falls, downwards and upwards.
    pub(crate) fn tail_rates(&self) -> (f64, f64) {
        self.jumps.as_ref().map_or((f64::INFINITY, f64::INFINITY), |jumps| jumps.tail_rates())
    }

    /// With mean 0.
    pub(crate) fn process(self) -> Result<Process, Error> {
        // Made first, since its error names `sigma`.
        let brownian = Process::brownian(self.sigma)?;
        match self.jumps {
            Some(jumps) => Process::try_from(jumps)?.with_diffusion(self.sigma),
            None => Ok(brownian),
        }
    }
}
