//! Where methods and functionals meet. A functional says what it [`Needs`], a method draws paths and has
//! them summarised, and the functional reads the summaries as [`Paths`].

mod continuous;
mod dates;
pub(crate) mod driven;
mod exact;
mod layout;
mod motion;
mod needs;
mod observer;
mod path;
mod schedule;
mod shift;
mod summaries;
mod times;

pub(crate) use exact::Sticks;
pub(crate) use layout::{Detail, Layout};
pub(crate) use motion::Motion;
pub use needs::Needs;
pub(crate) use needs::{Corridor, Stat};
pub(crate) use observer::{Observed, Observer};
pub(crate) use path::Fates;
pub use path::{Path, Paths};
pub(crate) use schedule::Schedule;
pub(crate) use shift::Shift;
pub(crate) use summaries::{Drawn, Summaries, Summariser};
pub(crate) use times::{Averaging, Dates, MAX_DATES, Schedules, Span, check_times, share};
