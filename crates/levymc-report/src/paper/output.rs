//! The figures as files, as a page and as text.

use super::{Figure, Finding, Reproduction};
use crate::{chart::Chart, html::Page, numbers::digits, text::Table};
use serde::Serializer;

/// The name of the page among the files.
pub const PAGE: &str = "index.html";

pub(super) fn names_only<S: Serializer>(
    charts: &[(String, Chart)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(charts.iter().map(|(name, _)| name))
}

impl Reproduction {
    /// The name and contents of the page, and of each chart's picture and data.
    pub fn files(&self) -> impl Iterator<Item = (String, String)> {
        let charts = self.figures.iter().flat_map(|figure| &figure.charts);
        let files = charts.flat_map(|(name, chart)| {
            [(format!("{name}.svg"), chart.svg()), (format!("{name}.csv"), chart.csv())]
        });
        [(PAGE.into(), self.html())].into_iter().chain(files)
    }

    /// Our results beside the paper's.
    pub fn text(&self) -> String {
        let sections = self.figures.iter().filter(|figure| !figure.findings.is_empty()).map(|figure| {
            let lines = figure.findings.iter().map(|Finding { quantity, paper, ours, differs }| {
                format!("{} {quantity}: {ours} (paper: {paper})\n", if *differs { '*' } else { ' ' })
            });
            format!("{}\n{}\n", figure.heading(), String::from_iter(lines))
        });
        format!(
            "{}* differs from the paper\n{} Open {PAGE} to see them.",
            String::from_iter(sections),
            self.closing_line()
        )
    }

    fn closing_line(&self) -> String {
        format!(
            "{} {} figures in {} s ({}seed {}).",
            if self.interrupted { "INTERRUPTED after" } else { "Computed" },
            self.figures.len(),
            digits(self.seconds, 3),
            if self.quick { "quick, " } else { "" },
            self.seed
        )
    }

    fn html(&self) -> String {
        let findings = self
            .figures
            .iter()
            .flat_map(|figure| figure.findings.iter().map(|finding| (figure.place, finding)));
        let differences = findings.clone().filter(|(_, finding)| finding.differs);
        let rows = Vec::from_iter(differences.map(|(place, found)| {
            vec![place.into(), found.quantity.clone(), found.paper.clone(), found.ours.clone()]
        }));
        let quick = self.quick.then(|| "this is a quick run, with few samples and short ranges".to_string());
        let mut page = Page::new("The paper's figures, computed afresh");
        page.paragraph(
            "After Fomichov, González Cázares and Ivanovs, “Implementable coupling of Lévy process and Brownian \
             motion”. We compare with the numbers and bounds in its text.",
        )
        .verdict(&format!("Of {} results, {} differ from the paper's.", findings.count(), rows.len()), !self.interrupted)
        .warnings(quick.as_slice(), self.interrupted);
        if !rows.is_empty() {
            page.table_of("prose", &Table { header: vec!["where", "what differs", "paper", "ours"], rows });
        }
        self.figures.iter().for_each(|figure| figure.show(&mut page));
        page.paragraph(&self.closing_line()).finish()
    }
}

impl Figure {
    fn heading(&self) -> String {
        format!("{}: {}", self.place, self.title)
    }

    fn show(&self, page: &mut Page) {
        page.heading(&self.heading())
            .paragraph(&self.method)
            .charts(self.charts.iter().map(|(_, chart)| chart.clone()));
        let rows = Vec::from_iter(self.findings.iter().map(|Finding { quantity, paper, ours, differs }| {
            vec![quantity.clone(), paper.clone(), ours.clone(), if *differs { "differs" } else { "" }.into()]
        }));
        if !rows.is_empty() {
            page.table_of("prose", &Table { header: vec!["result", "paper", "ours", ""], rows });
        }
        let names = Vec::from_iter(self.charts.iter().map(|(name, _)| name.as_str()));
        page.paragraph(&format!("As .svg and .csv: {}.", names.join(", ")));
    }
}
