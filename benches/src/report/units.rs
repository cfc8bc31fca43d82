//! Numbers as a reader wants them.

/// Three significant digits, or all those of a whole part that is longer.
fn digits(value: f64) -> String {
    let decimals = [99.95, 9.995, 0.9995].iter().take_while(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

pub fn milliseconds(value: f64) -> String {
    format!("{} ms", digits(value))
}

pub fn ratio(value: f64) -> String {
    if value < 1.0 { format!("{value:.2}×") } else { format!("{}×", digits(value)) }
}

/// A mean of whole numbers. One that is not zero never reads as zero.
pub fn count(value: f64) -> String {
    match value {
        _ if value >= 10.0 || value.fract() == 0.0 => format!("{value:.0}"),
        _ => format!("{:.2}", value.max(0.01)),
    }
}

fn scaled(value: f64) -> (String, &'static str) {
    let steps = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (step, prefix) = steps.into_iter().find(|(step, _)| value >= *step).unwrap_or((1.0, ""));
    (digits(value / step), prefix)
}

pub fn bytes(value: f64) -> String {
    let (number, prefix) = scaled(value);
    format!("{number} {prefix}B")
}

pub fn rate(value: f64, unit: &str) -> String {
    match (unit, scaled(value)) {
        ("bytes", _) => format!("{}/s", bytes(value)),
        (_, (number, prefix)) => format!("{number}{prefix} {unit}/s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits() {
        assert_eq!(
            [0.0421, 3.456, 9.999, 65.12, 1234.5].map(digits),
            ["0.042", "3.46", "10.0", "65.1", "1234"]
        );
        assert_eq!([0.0, 0.001, 2.5, 20_000.4].map(count), ["0", "0.01", "2.50", "20000"]);
        assert_eq!(
            [rate(1.25e10, "bytes"), rate(5.7e6, "objects")],
            ["12.5 GB/s", "5.70M objects/s"]
        );
    }
}
