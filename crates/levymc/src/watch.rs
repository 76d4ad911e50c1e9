//! The limit on time and the user's observer, as the long loops of set-up see them.

use crate::error::Error;

pub(crate) trait Watch: Sync {
    /// Once this is false it stays so. Planning then takes the shortest way to something that can be shown.
    fn keep_going(&self) -> bool;

    /// Whether even that has taken too long.
    fn is_overdue(&self) -> bool;

    /// Gives up the plan if so.
    fn check(&self) -> Result<(), Error> {
        if self.is_overdue() {
            Err(Error::Malformed("it was stopped before it had a plan".into()))
        } else {
            Ok(())
        }
    }
}

/// For work that has no limit.
pub(crate) struct Unhurried;

impl Watch for Unhurried {
    fn keep_going(&self) -> bool {
        true
    }

    fn is_overdue(&self) -> bool {
        false
    }
}
