//! Option quotes as people have them, and the market that they imply.

mod black;
mod chain;
mod layout;
mod listed;
mod mixtures;
mod parity;
mod quote;
mod sheet;
mod surface;
mod titles;

pub(crate) use black::European;
pub use listed::Quotes;
pub(crate) use parity::Given;
pub(crate) use quote::Quote;
pub(crate) use surface::Surface;

use crate::{error::Error, functional::OptionType};
use levymc_table::{Field, Format, Notation, Records, printable};
use listed::{Expiry, Listed, Quoted};
use serde_json::Value;
use sheet::{Row, Sheet};
use std::path::Path;
use titles::Titles;

const MOST_ROWS: usize = 100_000;

impl Quotes {
    /// From the maturity in years, the strike, the type and the price of each.
    pub fn new(prices: impl IntoIterator<Item = (f64, f64, OptionType, f64)>) -> Self {
        let listed = |(index, (maturity, strike, option, price))| Listed {
            place: format!("quotes[{index}]"),
            expiry: Expiry::Years(maturity),
            strike,
            option: Some(option),
            quoted: Quoted::Price(price),
            series: String::new(),
            rate: None,
            dividend: None,
        };
        let listed = prices.into_iter().enumerate().map(listed).collect();
        Self {
            listed,
            is_raw: false,
            spot: None,
            today: None,
            last_trade: None,
            lack_of_today: None,
            warnings: Vec::new(),
        }
    }

    /// Reads a CSV or `.xlsx` file: a yfinance chain, a CBOE download, or a table with the columns `maturity`,
    /// `strike`, `option`, and `price`, or `bid` and `ask`, or `volatility`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_as(path, &[])
    }

    /// The same with [settings](crate::ClaimsFormat::set) for what the file leaves open, such as
    /// `("decimal", "comma")`.
    pub fn read_as(path: impl AsRef<Path>, settings: &[(&str, &str)]) -> Result<Self, Error> {
        let (path, format) = (path.as_ref(), Format::from_settings(settings)?);
        let Records { names, titles, rows, faults, notation, delimiter, warnings, origin, .. } =
            Records::read(path, "strike", MOST_ROWS, &format)?;
        let unit = if delimiter.is_some() { "line" } else { "row" };
        let rows =
            rows.into_iter().map(|row| Row { place: format!("{unit} {}", row.number), fields: row.fields });
        let sheet = Sheet { names, rows: rows.collect(), notation, faults };
        let mut titles = Titles::new(&titles);
        let mut quotes = layout::read(sheet, &mut titles).map_err(|cause| origin.refusal(&cause))?;
        let is_true = |warning: &String| !(titles.are_used && warning.contains("skipped, above the header"));
        let of_file = warnings.into_iter().filter(is_true);
        let named = |warning: String| printable(&format!("{}: {warning}", path.display()));
        quotes.warnings = of_file.chain(std::mem::take(&mut quotes.warnings)).map(named).collect();
        Ok(quotes)
    }
}

/// [`Quotes::read`] for a JSON list of rows, in which `null` is an empty cell. Errors name a row by its label.
pub fn quotes_from_rows(names: Vec<String>, rows_json: &str, labels: &[String]) -> Result<Quotes, Error> {
    let rows: Vec<Vec<Value>> = serde_json::from_str(rows_json)
        .map_err(|error| Error::Malformed(format!("the quotes must be a JSON list of rows: {error}")))?;
    if rows.len() > MOST_ROWS {
        return Err(Error::invalid(
            "quotes",
            format!("{} rows", rows.len()),
            format!("there may be {MOST_ROWS}"),
        ));
    }
    let field = |cell: &Value| {
        let text = cell.as_str().map_or_else(|| cell.to_string(), |text| text.trim().into());
        (!cell.is_null() && !text.is_empty()).then(|| Field { text, is_number: cell.is_number() })
    };
    let row = |(cells, label): (&Vec<Value>, &String)| Row {
        place: format!("row {}", printable(label)),
        fields: cells.iter().enumerate().filter_map(|(column, cell)| Some((column, field(cell)?))).collect(),
    };
    let rows = rows.iter().zip(labels).map(row).filter(|row| !row.fields.is_empty()).collect();
    layout::read(
        Sheet { names, rows, notation: Notation::new(&Format::default(), true), faults: Default::default() },
        &mut Titles::new(&[]),
    )
    .map_err(Error::Malformed)
}
