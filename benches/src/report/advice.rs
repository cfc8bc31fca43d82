//! One sentence on which of Aglow's paths to use.

use super::{Row, units};

/// The first of Aglow's rows is what a user gets without choosing.
pub fn sentence(rows: &[Row]) -> String {
    let ours: Vec<_> =
        rows.iter().filter(|row| row.measured.name.path.starts_with("aglow")).collect();
    let Some(&default) = ours.first() else {
        return "None of Aglow's paths runs here.".into();
    };
    let median = |row: &Row| row.measured.time.median_ms;
    let beats_default = |row: &&&Row| {
        median(row) < median(default) && row.measured.time.differs_from(default.measured.time)
    };
    let fastest = ours.iter().filter(beats_default).min_by(|a, b| median(a).total_cmp(&median(b)));
    match fastest {
        Some(fastest) => format!(
            "Use {} where you can ({}): it is {} as fast as {}.",
            fastest.label,
            fastest.measured.method,
            units::ratio(median(default) / median(fastest)),
            default.label
        ),
        None if ours.len() == 1 => format!("Use {}: there is nothing to choose.", default.label),
        None if default.label != default.measured.name.path => {
            format!("Use any: none is measurably faster than {}.", default.label)
        }
        None => format!("Use {}: no other path of Aglow's is measurably faster.", default.label),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Measured, Name, Time};

    fn advice(paths: &[(&'static str, f64)]) -> String {
        let measure = |&(path, time)| Measured {
            name: Name { path, ..Name::default() },
            time: Time::of(&[time]),
            method: "somehow",
            ..Measured::default()
        };
        let all: Vec<_> = paths.iter().map(measure).collect();
        sentence(&Vec::from_iter(
            all.iter().map(|measured| Row { label: measured.name.path, measured }),
        ))
    }

    #[test]
    fn only_a_clear_win_by_one_of_aglows_paths_displaces_the_default() {
        let paths = [("aglow", 4.0), ("vulkan", 1.0), ("aglow-a", 3.9), ("aglow-b", 8.0)];
        assert!(advice(&paths).starts_with("Use aglow: no other"));
        assert_eq!(
            advice(&[&paths[..], &[("aglow-c", 3.0), ("aglow-d", 2.0)]].concat()),
            "Use aglow-d where you can (somehow): it is 2.00× as fast as aglow."
        );
    }
}
