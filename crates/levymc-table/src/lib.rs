//! Decodes text files, and reads tables as people save them.
//!
//! This crate is internal to levymc, and its interface may change in any release.
//!
//! [`read_text`] decodes a file. [`Table::read`] finds the header with the [`Wanted`] columns, in
//! delimited text or an `.xlsx` workbook, and keeps only their cells.
//! A column is then read as a whole, since one cell can settle what `1,234` or `01/02/2024`
//! means in all the others. What is skipped or assumed becomes a warning.
//!
//! [`Records::read`] keeps every column of a small table, and a [`Notation`] reads its numbers, dates and lists.
//!
//! [`printable`] and [`near_miss`] serve all messages about what users wrote.

mod body;
mod column;
mod dates;
mod delimited;
mod dialect;
mod error;
mod format;
mod header;
mod labels;
mod lists;
mod near_miss;
mod notation;
mod numbers;
mod printable;
mod records;
mod row;
mod source;
mod table;
mod text;
mod totals;
mod workbook;
mod written_date;

pub use column::{RowList, quoted};
pub use dates::DateSpan;
pub use error::Error;
pub use format::{DateOrder, DecimalMark, Format, setting};
pub use header::Wanted;
pub use near_miss::near_miss;
pub use notation::{Content, Field, Holds, Notation};
pub use numbers::is_left_out;
pub use printable::{printable, printable_lines};
pub use records::{Record, Records};
pub use table::{Origin, Table};
pub use text::read_text;
pub use totals::Totals;
