//! Decodes text files, and reads tables as people save them.
//!
//! This crate is internal to levymc, and its interface may change in any release.
//!
//! [`read_text`] decodes a file. [`Table::read`] finds the header with the [`Wanted`] columns and keeps
//! their cells. A column is then read as a whole, since one cell can settle what `1,234` or `01/02/2024`
//! means in all the others. What is skipped or assumed becomes a warning.

mod body;
mod column;
mod dates;
mod error;
mod format;
mod header;
mod labels;
mod numbers;
mod rows;
mod table;
mod text;
mod totals;

pub use column::{RowList, quoted};
pub use dates::DateSpan;
pub use error::Error;
pub use format::{DateOrder, DecimalMark, Format};
pub use header::Wanted;
pub use table::Table;
pub use text::read_text;
pub use totals::Totals;
