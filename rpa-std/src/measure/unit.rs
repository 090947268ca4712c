//! Units of time, size and rate, and how one converts to another.

use crate::model::reading::Quantity;

const SECONDS: [(&[&str], f64); 7] = [
    (&["ps", "picosecond"], 1e-12),
    (&["ns", "nsec", "nanosecond"], 1e-9),
    (&["us", "µs", "μs", "usec", "µsec", "μsec", "microsecond"], 1e-6),
    (&["ms", "msec", "millisecond"], 1e-3),
    (&["s", "sec", "second"], 1.0),
    (&["min", "minute"], 60.0),
    (&["h", "hr", "hour"], 3600.0),
];
/// The binary ones come first, since they begin like the others.
const PREFIXES: [(&str, f64); 15] = [
    ("Ki", 1024.0),
    ("ki", 1024.0),
    ("Mi", 1_048_576.0),
    ("Gi", 1_073_741_824.0),
    ("Ti", 1_099_511_627_776.0),
    ("kilo", 1e3),
    ("mega", 1e6),
    ("giga", 1e9),
    ("tera", 1e12),
    ("k", 1e3),
    ("K", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("", 1.0),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// Things of any name, or a bare number.
    Count,
    Time,
    Bytes,
    /// `Mb` may mean bytes, so bits are compared only with bits.
    Bits,
    Percent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    kind: Kind,
    per: Option<Kind>,
    /// In seconds, bytes, bits or ones.
    size: f64,
}

impl Unit {
    pub const NONE: Self = Self { kind: Kind::Count, per: None, size: 1.0 };

    /// None for a word that is no unit, such as `runs`.
    pub fn parse(text: &str) -> Option<Self> {
        let per_second = |(kind, size)| Self { kind, per: Some(Kind::Time), size };
        if let Some((above, below)) = text.split_once('/') {
            let (kind, size) = simple(above).unwrap_or_else(|| things(above));
            let (per, divisor) = simple(below).unwrap_or((Kind::Count, 1.0));
            Some(Self { kind, per: Some(per), size: size / divisor })
        } else if let Some(size) = prefixed(text, &["Hz", "fps", "rps", "qps", "tps"]) {
            Some(per_second((Kind::Count, size)))
        } else if let Some(data) = text.strip_suffix("ps").and_then(data) {
            Some(per_second(data))
        } else {
            simple(text).map(|(kind, size)| Self { kind, per: None, size })
        }
    }

    /// `value` in the `other` unit, if the two measure the same kind of thing.
    pub fn convert(self, value: f64, other: Self) -> Option<f64> {
        let converted = match self.size == other.size {
            true => value,
            // Rounding makes 1.01 s the very same value as 1010 ms.
            false => format!("{:.12e}", value * (self.size / other.size)).parse().ok()?,
        };
        ((self.kind, self.per) == (other.kind, other.per) && converted.is_finite())
            .then_some(converted)
    }

    pub fn quantity(self) -> Quantity {
        match (self.kind, self.per) {
            (Kind::Time, None | Some(Kind::Count | Kind::Bytes)) => Quantity::Time,
            (_, Some(Kind::Time)) => Quantity::Rate,
            (Kind::Bytes | Kind::Bits, _) => Quantity::Size,
            _ => Quantity::Other,
        }
    }
}

fn simple(word: &str) -> Option<(Kind, f64)> {
    let time = || seconds(word).map(|size| (Kind::Time, size));
    let multiple = || prefixed(word, &[""]).map(|size| (Kind::Count, size));
    let percent = || (word == "%").then_some((Kind::Percent, 1.0));
    time().or_else(|| data(word)).or_else(multiple).or_else(percent)
}

fn seconds(word: &str) -> Option<f64> {
    // The case of a symbol matters, and that of a word does not.
    let word = if word.chars().count() > 2 { word.to_lowercase() } else { word.into() };
    let singular = word.strip_suffix('s').filter(|stem| stem.len() > 2 || *stem == "hr");
    let word = singular.unwrap_or(&word);
    SECONDS.iter().find(|(names, _)| names.contains(&word)).map(|&(_, size)| size)
}

fn data(word: &str) -> Option<(Kind, f64)> {
    let bytes = prefixed(word, &["B", "byte", "bytes", "Byte", "Bytes"]);
    let bits = || prefixed(word, &["b", "bit", "bits"]).map(|size| (Kind::Bits, size));
    bytes.map(|size| (Kind::Bytes, size)).or_else(bits)
}

/// The factor of the prefix, if `word` is one of `names` with a prefix or none.
fn prefixed(word: &str, names: &[&str]) -> Option<f64> {
    let fits = |prefix: &str| word.strip_prefix(prefix).is_some_and(|rest| names.contains(&rest));
    PREFIXES.iter().find(|(prefix, _)| fits(prefix)).map(|&(_, size)| size)
}

/// The upper part of a rate, as in `Kelem/s` or `k ops/s`. The `k` of `keys/s` is no prefix.
fn things(words: &str) -> (Kind, f64) {
    const SHORT: [&str; 14] = [
        "op", "ops", "elem", "item", "items", "it", "iter", "req", "msg", "msgs", "row", "rows",
        "flop", "FLOP",
    ];
    let size = match words.split_once(' ') {
        Some((prefix, _)) => prefixed(prefix, &[""]),
        None => prefixed(words, &SHORT),
    };
    (Kind::Count, size.unwrap_or(1.0))
}

#[cfg(test)]
mod tests {
    use super::Unit;

    fn convert(value: f64, from: &str, to: &str) -> Option<f64> {
        Unit::parse(from).unwrap().convert(value, Unit::parse(to).unwrap())
    }

    #[test]
    fn units_of_one_kind_convert() {
        for (value, from, expected, to) in [
            (1.01, "s", 1010.0, "ms"),
            (980.0, "µs", 0.98, "Milliseconds"),
            (2.0, "mins", 120.0, "secs"),
            (1.5, "MiB", 1536.0, "KiB"),
            (2.0, "kbytes", 2000.0, "B"),
            (1.2, "us/op", 1200.0, "ns/iter"),
            (3.0, "Melem/s", 3000.0, "Kelem/s"),
            (1.5, "k req/s", 1500.0, "req/sec"),
            (5.0, "keys/s", 300.0, "keys/min"),
            (1.0, "Gbps", 1000.0, "Mbit/s"),
            (2.0, "kHz", 2000.0, "ops/s"),
            (1.2, "M", 1200.0, "k"),
            (1.2, "k", 1200.0, ""),
        ] {
            assert_eq!(convert(value, from, to), Some(expected), "{from} to {to}");
        }
    }

    #[test]
    fn others_do_not() {
        for (from, to) in [("ms", "MB"), ("it/s", "s/it"), ("%", ""), ("s", ""), ("MB", "MB/s")] {
            assert_eq!(convert(1.0, from, to), None, "{from} to {to}");
        }
        for word in ["runs", "passed", "m", "is", "ss", "steps", "Total"] {
            assert_eq!(Unit::parse(word), None, "{word}");
        }
    }
}
