//! Finding what plain samples miss, and sampling it.
//!
//! A survey draws real paths from a mixture of the true law and a broad dictionary of distorted ones.
//! With their weights, they give each functional's profile out to very rare events, with no constant that
//! has units. Where rare events carry the variance, a [`search()`] narrows the dictionary to the few
//! proposals that the run then samples.

mod dictionary;
mod neighbours;
mod search;
mod survey;

pub(super) use search::{Found, search};
pub(super) use survey::Surveyor;
