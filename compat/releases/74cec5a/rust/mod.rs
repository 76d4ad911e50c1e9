//! A user's program, written against 74cec5a. It has what is new since b9a507c.
//!
//! Left out are the traits that join these types with those of the internal crates, which no user can name.

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Compiles if the type has all these traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+) => {{
        fn check<T: ?Sized $(+ $bound)+>() {}
        check::<$type>();
    }};
}

/// Compiles if the struct has public fields of exactly these types.
macro_rules! fields {
    ($type:ty { $($field:ident: $kind:ty),+ $(,)? }) => {
        $(let _: fn($type) -> Option<$kind> = |value| [value.$field].into_iter().next();)+
    };
}

/// Compiles if two paths name one type.
macro_rules! same {
    ($one:ty, $other:ty) => {
        let _: std::marker::PhantomData<$one> = std::marker::PhantomData::<$other>;
    };
}

/// The auto traits of a type that holds a trait object.
trait Shared: Send + Sync + Unpin {}
impl<T: Send + Sync + Unpin> Shared for T {}

/// The auto traits of plain data.
trait Plain: Shared + UnwindSafe + RefUnwindSafe {}
impl<T: Shared + UnwindSafe + RefUnwindSafe> Plain for T {}

mod couplers_api;
mod levy_sim_api;
mod levymc_api;
mod mlmc_core_api;
mod runs;
