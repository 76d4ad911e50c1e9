//! Each release's Rust client. They are frozen, so no later lint or style applies to them.

#[allow(warnings, clippy::all)]
#[rustfmt::skip]
#[path = "../releases/b9a507c/rust/mod.rs"]
mod b9a507c;

#[allow(warnings, clippy::all)]
#[rustfmt::skip]
#[path = "../releases/74cec5a/rust/mod.rs"]
mod release_74cec5a;
