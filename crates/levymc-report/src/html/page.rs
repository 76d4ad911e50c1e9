//! A page under construction. Every text passes through [`escape`] here.

use crate::{
    chart::Chart,
    text::{Table, printable},
};
use levymc::Provenance;

const LONG_TABLE: usize = 50;
/// On a narrow screen, each row of a table with more columns than this is set as a block.
const NARROW_COLUMNS: usize = 2;

pub(crate) fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(printable(text), |text, (character, entity)| text.replace(character, entity))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

/// Text in which backticks mark names, as in the library's messages.
fn with_code(text: &str) -> String {
    let parts = text.split('`').enumerate();
    parts.map(|(place, part)| if place % 2 == 1 { element("code", part) } else { escape(part) }).collect()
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
        let items: String = all.map(|warning| format!("<li>Warning: {}</li>", with_code(warning))).collect();
        if items.is_empty() { self } else { self.push(&format!("<ul class=\"warnings\">{items}</ul>")) }
    }

    /// A table of numbers, which scrolls if it is long.
    pub fn table(&mut self, table: &Table) -> &mut Self {
        self.table_of(if table.rows.len() > LONG_TABLE { "numbers long" } else { "numbers" }, table)
    }

    pub fn table_of(&mut self, class: &str, table: &Table) -> &mut Self {
        let header: String = table.header.iter().map(|title| element("th", title)).collect();
        let wide = table.header.len() > NARROW_COLUMNS;
        let class = if wide { format!("{class} wide") } else { class.into() };
        self.push(&format!("<div class=\"{class}\"><table>\n<thead><tr>{header}</tr></thead>\n<tbody>"));
        for row in &table.rows {
            // A block has no header above it, so each cell carries its own title.
            let cells = row.iter().zip(&table.header).map(|(cell, title)| match wide {
                true => format!("<td data-title=\"{}\">{}</td>", escape(title), escape(cell)),
                false => element("td", cell),
            });
            self.push(&format!("<tr>{}</tr>", String::from_iter(cells)));
        }
        self.push("</tbody></table></div>")
    }

    /// Leaves out charts of a single point. The style sheet shows each at the size that suits the screen.
    pub fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) -> &mut Self {
        let figure = |chart: Chart| format!("<figure>{}{}</figure>", chart.svg(), chart.narrow().svg());
        let figures = String::from_iter(charts.into_iter().filter(Chart::is_worth_drawing).map(figure));
        if figures.is_empty() { self } else { self.push(&format!("<div class=\"charts\">{figures}</div>")) }
    }

    /// What `fill` adds stays hidden until the reader opens it.
    pub fn folded(&mut self, title: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        fill(self.push(&format!("<details>{}", element("summary", title))));
        self.push("</details>")
    }

    /// The problem in words, and as a file that can be run again.
    pub fn problem(&mut self, provenance: &Provenance) -> &mut Self {
        let items = String::from_iter(provenance.to_string().lines().map(|line| element("li", line)));
        self.heading("The problem").push(&format!("<ul class=\"problem\">{items}</ul>"));
        self.folded("As a problem file", |page| {
            page.code(&format!("{:#}", provenance.problem));
        })
    }

    /// Text that keeps its lines.
    pub fn code(&mut self, text: &str) -> &mut Self {
        self.push(&format!("<pre>{}</pre>", Vec::from_iter(text.lines().map(escape)).join("\n")))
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
