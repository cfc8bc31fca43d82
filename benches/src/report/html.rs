//! The report as one page, which needs no script and no other file.

use super::compare::Baseline;
use super::{LEGEND, Row, Table, cautions, tables, units};
use crate::results::Results;

pub fn page(results: &Results, baseline: Option<&Baseline>) -> String {
    let tables = tables(&results.cases, baseline);
    let renderer = escape(&results.renderer);
    let cautions = join(cautions(results, baseline), |caution| {
        format!("<p class=caution>{}</p>", escape(&caution))
    });
    let summary = join(&tables, |table| {
        let (title, advice) = (escape(&table.title), escape(&table.advice));
        format!("<tr><th><a href=\"#{title}\">{title}</a><td>{advice}")
    });
    format!(
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
         <title>Aglow profile: {renderer}</title>\n<style>\n{}</style>\n\
         <h1>Aglow profile</h1>\n<p>{renderer}, {} cores</p>\n{cautions}\
         <table class=summary>\n{summary}</table>\n\
         <p class=note>{} Shorter bars are better. A bar's solid part is the caller's time, and \
         its thin line spans the middle half of the samples.</p>\n{}</html>\n",
        include_str!("style.css"),
        results.cores,
        escape(LEGEND),
        join(&tables, section),
    )
}

fn section(table: &Table) -> String {
    let longest = table.rows.iter().map(|row| row.measured.time.high_ms).fold(0.0, f64::max);
    let headings = join(&table.columns, |(heading, _)| format!("<th>{heading}"));
    let rows = join(table.rows.iter().enumerate(), |(index, row)| {
        let cells = join(&table.columns, |(_, cells)| format!("<td>{}", escape(&cells[index])));
        let (method, mechanism) = (row.measured.method, &row.measured.mechanism);
        let how =
            if mechanism.is_empty() { method.into() } else { format!("{method}: {mechanism}") };
        let (label, how, bar) = (escape(row.label), escape(&how), bar(row, longest));
        format!("<tr><th>{label}<small>{how}</small><td class=chart>{bar}{cells}")
    });
    let unavailable = join(&table.unavailable, |missing| {
        let (path, reason) = (escape(missing.name.path), escape(&missing.reason));
        format!("<p class=note>{path} is unavailable: {reason}</p>")
    });
    let [title, work, advice] = [&*table.title, table.work, &table.advice].map(escape);
    format!(
        "<section id=\"{title}\">\n<h2>{title}</h2>\n<p class=note>{work}</p>\n\
         <div class=scroll><table class=paths>\n<tr><th><th>{headings}{rows}</table></div>\n\
         {unavailable}<p class=advice>{advice}</p>\n\
         <details><summary>Hottest scopes, by their own time</summary>\n\
         <div class=scopes>{}</div></details>\n</section>",
        join(&table.rows, scopes)
    )
}

fn bar(row: &Row, longest: f64) -> String {
    let (time, share) = (row.measured.time, |time: f64| 100.0 * time / longest);
    let kind = match row.measured.name.path {
        "aglow" => "default",
        path if path.starts_with("aglow") => "forced",
        _ => "peer",
    };
    format!(
        "<div class=\"bar {kind}\"><i class=total style=\"width:{:.2}%\"></i>\
         <i style=\"width:{:.2}%\"></i><b style=\"left:{:.2}%;width:{:.2}%\"></b></div>",
        share(time.median_ms),
        share(row.measured.caller_ms.min(time.median_ms)),
        share(time.low_ms),
        share(time.high_ms - time.low_ms),
    )
}

fn scopes(row: &Row) -> String {
    let scopes = &row.measured.scopes;
    let hottest = scopes.first().map_or(1.0, |scope| scope.self_ms);
    let lines = join(scopes, |scope| {
        let thread = match &*scope.thread {
            "main" => String::new(),
            thread => format!(" ({})", escape(thread)),
        };
        format!(
            "<li style=\"--share:{:.0}%\"><span>{}{thread}</span>{}",
            100.0 * scope.self_ms / hottest,
            escape(&scope.name),
            units::milliseconds(scope.self_ms)
        )
    });
    let (label, file) = (escape(row.label), escape(&row.measured.puffin));
    format!("<div><h3>{label} <a href=\"{file}\">.puffin</a></h3><ol>{lines}</ol></div>")
}

fn join<T>(items: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    items.into_iter().map(|item| line(item) + "\n").collect()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Measured, Missing, Name, Scope, Time};

    #[test]
    fn text_from_drivers_stays_text() {
        let markup = || String::from("<script>\"&");
        let mut results = Results::new(&markup(), false, false);
        results.cases.results.push(Measured {
            time: Time::of(&[1.0]),
            mechanism: markup(),
            scopes: vec![Scope { name: markup(), thread: markup(), self_ms: 1.0 }],
            ..Measured::default()
        });
        results.cases.unavailable.push(Missing { name: Name::default(), reason: markup() });
        let page = page(&results, None);
        assert!(!page.contains("<script"));
        assert_eq!(page.matches("&lt;script&gt;&quot;&amp;").count(), 6);
    }
}
