//! Quotes as their table lists them, before any market is known.

use crate::functional::OptionType;
use jiff::civil::Date;

/// Quotes of European options on one underlying, to [calibrate](Self::calibrate) models to.
#[derive(Clone, Debug)]
pub struct Quotes {
    pub(super) listed: Vec<Listed>,
    /// Whether they are all that an exchange lists, of which only some are fit to use.
    pub(super) is_raw: bool,
    pub(super) spot: Option<f64>,
    pub(super) today: Option<Date>,
    /// The day of the latest trade, for a chain that has no other date.
    pub(super) last_trade: Option<Date>,
    /// What in the table was perhaps meant to give the day, and could not be read.
    pub(super) lack_of_today: Option<String>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Expiry {
    Years(f64),
    On(Date),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Quoted {
    Price(f64),
    /// Either may be 0 or NaN in a raw chain.
    Market {
        bid: f64,
        ask: f64,
    },
    Volatility(f64),
}

/// One option, as its table has it.
#[derive(Clone, Debug)]
pub(super) struct Listed {
    /// Such as `line 7`.
    pub place: String,
    pub expiry: Expiry,
    pub strike: f64,
    /// A volatility needs none.
    pub option: Option<OptionType>,
    pub quoted: Quoted,
    /// An index may have two series that expire at different hours of one day.
    pub series: String,
    /// The zero rate and the dividend yield to its maturity, where the table has them.
    pub rate: Option<f64>,
    pub dividend: Option<f64>,
}
