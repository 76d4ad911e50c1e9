//! A page under construction. Every text passes through [`escape`] here.

use crate::{
    chart::Chart,
    text::{Table, printable},
};

const LONG_TABLE: usize = 50;

pub(crate) fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(printable(text), |text, (character, entity)| text.replace(character, entity))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

pub(crate) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let (title, style) = (escape(title), include_str!("page.css"));
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title} · levymc</title>\n<style>\n{style}</style>\n</head>\n\
             <body>\n<div class=\"levymc\">\n<h1>{title}</h1>\n"
        ))
    }

    fn push(&mut self, html: &str) -> &mut Self {
        self.0.extend([html, "\n"]);
        self
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.push(&element("h2", text))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.push(&element("p", text))
    }

    /// The answer in a sentence, in red unless it is `sound`.
    pub fn verdict(&mut self, text: &str, sound: bool) -> &mut Self {
        self.push(&format!(
            "<p class=\"verdict{}\">{}</p>",
            if sound { "" } else { " unsound" },
            escape(text)
        ))
    }

    pub fn warnings(&mut self, warnings: &[String], interrupted: bool) -> &mut Self {
        let interruption =
            interrupted.then_some("the run was interrupted, so this is only part of the result");
        let all = interruption.into_iter().chain(warnings.iter().map(String::as_str));
        let items: String = all.map(|warning| element("li", &format!("Warning: {warning}"))).collect();
        if items.is_empty() { self } else { self.push(&format!("<ul class=\"warnings\">{items}</ul>")) }
    }

    /// A table of numbers, which scrolls if it is long.
    pub fn table(&mut self, table: &Table) -> &mut Self {
        self.table_of(if table.rows.len() > LONG_TABLE { "numbers long" } else { "numbers" }, table)
    }

    pub fn table_of(&mut self, class: &str, table: &Table) -> &mut Self {
        let header: String = table.header.iter().map(|title| element("th", title)).collect();
        self.push(&format!("<div class=\"{class}\"><table>\n<thead><tr>{header}</tr></thead>\n<tbody>"));
        for row in &table.rows {
            self.push(&format!("<tr>{}</tr>", String::from_iter(row.iter().map(|cell| element("td", cell)))));
        }
        self.push("</tbody></table></div>")
    }

    pub fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) -> &mut Self {
        let figures = charts.into_iter().map(|chart| format!("<figure>{}</figure>", chart.svg()));
        self.push(&format!("<div class=\"charts\">{}</div>", String::from_iter(figures)))
    }

    pub fn finish(&mut self) -> String {
        self.push(concat!(
            "<footer>levymc ",
            env!("CARGO_PKG_VERSION"),
            "</footer>\n</div>\n</body>\n</html>"
        ));
        std::mem::take(&mut self.0)
    }
}
