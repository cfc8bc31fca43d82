//! Tables for the terminal.

use super::compare::Baseline;
use super::{LEGEND, Table, cautions};
use crate::results::Results;

pub fn heading(results: &Results, baseline: Option<&Baseline>) -> String {
    let mut lines = vec![format!("{}, {} cores", results.renderer, results.cores), LEGEND.into()];
    lines.extend(cautions(results, baseline));
    lines.join("\n") + "\n\n"
}

pub fn table(table: &Table) -> String {
    let mut lines = vec![vec![""]];
    lines.extend(table.rows.iter().map(|row| vec![row.label]));
    for (heading, cells) in &table.columns {
        lines[0].push(heading);
        lines[1..].iter_mut().zip(cells).for_each(|(line, cell)| line.push(cell));
    }
    lines[0].push("");
    lines[1..]
        .iter_mut()
        .zip(&table.rows)
        .for_each(|(line, row)| line.push(&row.measured.mechanism));
    let missing = table.unavailable.iter();
    let missing = missing.map(|it| format!("  {} is unavailable: {}\n", it.name.path, it.reason));
    let Table { title, work, advice, .. } = table;
    format!("{title}: {work}\n{}{}{advice}\n\n", align(&lines), missing.collect::<String>())
}

/// The first and last cells of each line are text, and those between are figures.
pub fn align(lines: &[Vec<impl AsRef<str>>]) -> String {
    let width = |column: usize| {
        lines.iter().map(|line| line[column].as_ref().chars().count()).max().unwrap_or(0)
    };
    let mut text = String::new();
    for line in lines {
        for (column, cell) in line.iter().map(AsRef::as_ref).enumerate() {
            text += &match column {
                _ if column == 0 || column == line.len() - 1 => {
                    format!("  {cell:<0$}", width(column))
                }
                _ => format!("  {cell:>0$}", width(column)),
            };
        }
        text.truncate(text.trim_end().len());
        text.push('\n');
    }
    text
}
