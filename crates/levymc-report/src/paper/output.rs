//! The figures as files, as a page and as text.

use super::{
    Reproduction,
    figure::{Figure, Finding, Verdict},
};
use crate::{html::Page, numbers::digits, text::Table};

/// The name of the page among the files.
pub const PAGE: &str = "index.html";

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
            let lines = figure.findings.iter().map(Finding::cells).map(|[quantity, paper, ours, verdict]| {
                format!("  {verdict:<12} {quantity}: {ours} (paper: {paper})\n")
            });
            format!("{}\n{}\n", figure.heading(), String::from_iter(lines))
        });
        format!("{}{} Open {PAGE} to see them.", String::from_iter(sections), self.closing_line())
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
        let with = |verdict| {
            let all = self
                .figures
                .iter()
                .flat_map(|figure| figure.findings.iter().map(|found| (figure.place, found)));
            all.filter(move |(_, found)| found.verdict == verdict)
        };
        let rows =
            Vec::from_iter(with(Verdict::Differs).chain(with(Verdict::BeatsBound)).map(|(place, found)| {
                // The space must not break, or the narrow column would.
                [place.replace(' ', "\u{a0}")].into_iter().chain(found.cells()).collect()
            }));
        let [agree, beat, differ] =
            [Verdict::Agrees, Verdict::BeatsBound, Verdict::Differs].map(|verdict| with(verdict).count());
        let tally = format!(
            "Results that agree with the paper: {agree}. Better than its bounds: {beat}. Different: {differ}."
        );
        let quick = self.quick.then(|| "this is a quick run, with few samples and short ranges".to_string());
        let mut page = Page::new("The paper's figures, computed afresh");
        page.paragraph(
            "After Fomichov, González Cázares and Ivanovs, “Implementable coupling of Lévy process and Brownian \
             motion”. We compare with the numbers and bounds in its text.",
        )
        .verdict(&tally, !self.interrupted)
        .warnings(quick.as_slice(), self.interrupted);
        if !rows.is_empty() {
            page.table_of("prose", &Table { header: vec!["where", "result", "paper", "ours", ""], rows });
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
        let rows = Vec::from_iter(self.findings.iter().map(|found| found.cells().into()));
        if !rows.is_empty() {
            page.table_of("prose", &Table { header: vec!["result", "paper", "ours", ""], rows });
        }
        let names = Vec::from_iter(self.charts.iter().map(|(name, _)| name.as_str()));
        page.paragraph(&format!("As .svg and .csv: {}.", names.join(", ")));
    }
}

impl Finding {
    fn cells(&self) -> [String; 4] {
        let verdict = match self.verdict {
            Verdict::Agrees => "agrees",
            Verdict::BeatsBound => "beats bound",
            Verdict::Differs => "DIFFERS",
            Verdict::New => "new",
        };
        [&self.quantity, &self.paper, &self.ours, verdict].map(String::from)
    }
}
