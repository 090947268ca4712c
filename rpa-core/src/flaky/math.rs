//! Functions built from IEEE basic operations, so that every platform gets the same bits.

use core::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// Finite everywhere: anything below the least normal number counts as that number.
pub fn ln(value: f64) -> f64 {
    let bits = value.max(f64::MIN_POSITIVE).to_bits();
    let mut exponent = (bits >> 52) as f64 - 1023.0;
    let mut fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52);
    if fraction > SQRT_2 {
        (exponent, fraction) = (exponent + 1.0, fraction / 2.0);
    }
    let z = (fraction - 1.0) / (fraction + 1.0);
    let terms = [1.0 / 15.0, 1.0 / 13.0, 1.0 / 11.0, 1.0 / 9.0, 1.0 / 7.0, 0.2, 1.0 / 3.0, 1.0];
    exponent * LN_2 + 2.0 * z * terms.iter().fold(0.0, |sum, term| sum * (z * z) + term)
}

/// Zero below -700, and no larger than at 700.
pub fn exp(value: f64) -> f64 {
    if value < -700.0 {
        return 0.0;
    }
    let value = value.min(700.0);
    let biased = (value * LOG2_E + 1023.5) as u64;
    let rest = value - (biased as f64 - 1023.0) * LN_2;
    let factorials = [362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0];
    factorials.iter().fold(0.0, |sum, factorial| sum * rest + 1.0 / factorial)
        * f64::from_bits(biased << 52)
}

pub fn sqrt(value: f64) -> f64 {
    let value = value.max(f64::MIN_POSITIVE);
    let guess = f64::from_bits((value.to_bits() >> 1) + (1023 << 51));
    (0..3).fold(guess, |root, _| (root + value / root) / 2.0)
}

/// Of a coin, in nats.
pub fn entropy(chance: f64) -> f64 {
    -chance * ln(chance) - (1.0 - chance) * ln(1.0 - chance)
}

/// Weighted means, where each weight comes as a logarithm of any size.
pub struct Mixture<const N: usize> {
    scale: f64,
    total: f64,
    sums: [f64; N],
}

impl<const N: usize> Mixture<N> {
    pub fn new() -> Self {
        Self { scale: f64::MIN, total: 0.0, sums: [0.0; N] }
    }

    pub fn add(&mut self, log_weight: f64, values: [f64; N]) {
        if log_weight > self.scale {
            let shrink = exp(self.scale - log_weight);
            (self.scale, self.total) = (log_weight, self.total * shrink);
            self.sums = self.sums.map(|sum| sum * shrink);
        } else if log_weight < self.scale - 20.0 {
            return;
        }
        let weight = exp(log_weight - self.scale);
        self.total += weight;
        self.sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }

    pub fn log_total(&self) -> f64 {
        self.scale + ln(self.total)
    }

    pub fn means(&self) -> [f64; N] {
        self.sums.map(|sum| sum / self.total)
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    #[test]
    fn agrees_with_the_standard_library() {
        for power in (-6900..6900).map(|tenths| f64::from(tenths) / 10.0) {
            let value = power.exp();
            assert!((super::exp(power) / value - 1.0).abs() < 1e-10, "{power}");
            assert!((super::ln(value) - power).abs() < 1e-10, "{power}");
            assert!((super::sqrt(value) / value.sqrt() - 1.0).abs() < 1e-10, "{power}");
        }
    }
}
