//! Why a run failed.

/// An error from code that the estimator calls.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a run failed. A run that only falls short of its target is no error: see [`Stop`](crate::Stop).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting has a value that is not allowed.
    #[error("{key} = {value}: {allowed}")]
    #[non_exhaustive]
    Invalid {
        /// The setting.
        key: &'static str,
        /// Its value, as text.
        value: String,
        /// What is allowed.
        allowed: &'static str,
    },
    /// A sample was NaN, infinite, or too large for its fourth power to be summed.
    #[error(
        "level {level}: output {output} gave the sample {value:e}; samples must be finite and below 1e70"
    )]
    #[non_exhaustive]
    BadSample {
        /// The level that drew it.
        level: usize,
        /// The output it belongs to.
        output: usize,
        /// The sample.
        value: f64,
    },
    /// A level could not be built, returned an error, or panicked.
    #[error("level {level}: {source}")]
    #[non_exhaustive]
    Level {
        /// The level.
        level: usize,
        /// What it reported.
        source: BoxError,
    },
    /// The executor failed, or handed back something other than what it was asked for.
    #[error("executor: {0}")]
    Executor(BoxError),
}

impl Error {
    pub(crate) fn invalid(key: &'static str, value: impl ToString, allowed: &'static str) -> Self {
        Self::Invalid { key, value: value.to_string(), allowed }
    }
}

/// Runs foreign code, and turns its panic into an error.
pub fn catch_panic<T>(job: impl FnOnce() -> Result<T, BoxError>) -> Result<T, BoxError> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("panicked: {}", text.unwrap_or("no message")).into())
    })
}
