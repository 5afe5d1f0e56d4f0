//! The results, as Markdown.

use std::fmt;

const PEERS: &[&str] = &[
    "measure",
    "faceplate",
    "LCDd",
    "lcd4linux",
    "ratio",
    "target",
    "result",
];

#[derive(Default)]
pub(crate) struct Report {
    tables: Vec<(&'static [&'static str], Vec<Vec<String>>)>,
    notes: Vec<String>,
}

/// One measure of faceplate, LCDd and lcd4linux.
pub(crate) struct Comparison<'a> {
    pub measure: &'a str,
    pub unit: &'a str,
    pub ours: f64,
    pub lcdd: Option<f64>,
    pub lcd4linux: Option<f64>,
    /// In words, and whether it is met.
    pub target: Option<(&'a str, bool)>,
}

impl Report {
    /// Rows with the same head share a table.
    pub(crate) fn row(&mut self, head: &'static [&'static str], cells: impl Into<Vec<String>>) {
        match self.tables.iter_mut().find(|table| table.0 == head) {
            Some((_, rows)) => rows.push(cells.into()),
            None => self.tables.push((head, vec![cells.into()])),
        }
    }

    pub(crate) fn compare(&mut self, comparison: Comparison<'_>) {
        let Comparison {
            measure,
            unit,
            ours,
            lcdd,
            lcd4linux,
            target,
        } = comparison;
        let cell = |value: Option<f64>| value.map_or("–".into(), |value| figure(value, unit));
        let ratios = [(lcdd, "LCDd"), (lcd4linux, "lcd4linux")].into_iter();
        let ratios: Vec<_> = ratios
            .filter_map(|(peer, name)| Some(ratio(ours / peer.filter(|&peer| peer > 0.0)?, name)))
            .collect();
        let ratios = if ratios.is_empty() {
            "–".into()
        } else {
            ratios.join(", ")
        };
        let [target, result] = verdict(target);
        self.row(
            PEERS,
            [
                measure.into(),
                cell(Some(ours)),
                cell(lcdd),
                cell(lcd4linux),
                ratios,
                target,
                result,
            ],
        );
    }

    pub(crate) fn note(&mut self, note: String) {
        self.notes.push(note);
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (head, rows) in &self.tables {
            writeln!(
                f,
                "| {} |\n{}|",
                head.join(" | "),
                "|---".repeat(head.len())
            )?;
            rows.iter()
                .try_for_each(|row| writeln!(f, "| {} |", row.join(" | ")))?;
            writeln!(f)?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}

/// With three digits or so.
pub(crate) fn figure(value: f64, unit: &str) -> String {
    let decimals = [100.0, 10.0].iter().filter(|&&limit| value < limit).count();
    format!(
        "{value:.decimals$}{}{unit}",
        if unit.starts_with('/') { "" } else { " " }
    )
}

pub(crate) fn ratio(value: f64, of: &str) -> String {
    format!("{value:.*} × {of}", if value < 0.1 { 3 } else { 2 })
}

/// The cells for a target and its result.
pub(crate) fn verdict(target: Option<(&str, bool)>) -> [String; 2] {
    target
        .map_or(["–"; 2], |(words, met)| {
            [words, if met { "met" } else { "**missed**" }]
        })
        .map(String::from)
}

pub(crate) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
