//! What a functional was made from.

use crate::functional::Builtin;
use serde_json::Value;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Origin {
    /// As it was written, and when it ends.
    Builtin { builtin: Arc<Builtin>, maturity: f64 },
    /// The user's code, of which only this table is known.
    Code(Arc<Value>),
}
