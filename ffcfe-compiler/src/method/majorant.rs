//! A bound on the error of a Gauss rule for products of basis functions.
//!
//! With x = cos θ write f = Σₖ cₖ exp(ikθ), where c₋ₖ = cₖ. A rule with n nodes is exact for the terms
//! with |k| < 2n and for odd k, and errs on any other by at most |cₖ|(1 + 1/(k² − 1)). The cₖ of a
//! product are a convolution, so convolving bounds on those of the factors bounds them all at once.
//! In the tail the terms of that convolution have one sign, which makes the bound tight.
//!
//! `f64` is enough, as each cₖ is needed to a few digits only. The operations used here are
//! correctly rounded, so that every platform chooses the same rules.

use super::space::Space;

/// Terms below this, in a function of size 1, are far below every tolerance.
const NEGLIGIBLE: f64 = 1e-25;

/// The series are summed until their terms fall below this.
const SERIES_END: f64 = 1e-48;

/// The φᵢ at one ν, roughly.
pub(super) struct Expansion {
    /// The coefficients of xⁱ, xⁱ⁺², … in Bᵢ.
    series: Vec<Vec<f64>>,
    /// φᵢ = Σⱼ `whitening[i][j]` Bⱼ.
    whitening: Vec<Vec<f64>>,
    /// The Legendre coefficients of φᵢ.
    phi: Vec<Vec<f64>>,
}

impl Expansion {
    pub(super) fn new(space: &Space, nu: f64) -> Self {
        let mut series = Vec::new();
        let mut whitening = Vec::<Vec<f64>>::new();
        let mut phi = Vec::<Vec<f64>>::new();
        for i in 0..space.r() {
            let lower = i
                .checked_sub(2)
                .map_or(&[][..], |j| Vec::as_slice(&series[j]));
            let terms = power_series(i, space.squared_root(i).to_f64() * nu * nu / 4.0, lower);
            let mut function = to_legendre(i, &terms);
            let mut row = vec![0.0; i];
            row.push(1.0);
            for j in (i % 2..i).step_by(2) {
                let overlap = inner(&function, &phi[j]);
                subtract(&mut function, overlap, &phi[j]);
                subtract(&mut row, overlap, &whitening[j]);
            }
            let norm = inner(&function, &function).sqrt();
            function.iter_mut().chain(&mut row).for_each(|c| *c /= norm);
            series.push(terms);
            whitening.push(row);
            phi.push(trimmed(function));
        }
        Self {
            series,
            whitening,
            phi,
        }
    }

    /// How many terms of each series keep every φᵢ within `tolerance`.
    pub(super) fn series_lengths(&self, tolerance: f64) -> Vec<usize> {
        let share = tolerance / self.series.len() as f64;
        let length = |(j, terms): (usize, &Vec<f64>)| {
            let gain = self.whitening[j..]
                .iter()
                .fold(0.0, |gain, row| row[j].abs().max(gain));
            let mut tail = 0.0;
            let last = terms.iter().rposition(|term| {
                tail += term.abs();
                tail * gain > share
            });
            last.unwrap_or(0) + 1
        };
        self.series.iter().enumerate().map(length).collect()
    }

    /// Bounds each φᵢ divided by its maximum.
    pub(super) fn test_functions(&self) -> Majorant {
        self.phi
            .iter()
            .map(|phi| Majorant::of(phi))
            .fold(Majorant(Vec::new()), Majorant::max)
    }

    /// Bounds 1 and each χᵢ divided by its maximum, which together span X.
    pub(super) fn trial_functions(&self) -> Majorant {
        let chi = self
            .phi
            .iter()
            .map(|phi| Majorant::of(&centered_integral(phi)));
        chi.fold(Majorant(vec![1.0]), Majorant::max)
    }
}

/// Bounds on |c₀|, |c₁|, … for a set of functions of size 1.
#[derive(Clone)]
pub(super) struct Majorant(Vec<f64>);

impl Majorant {
    /// From Pₙ(cos θ) = Σⱼ gⱼ gₙ₋ⱼ exp(i(n − 2j)θ), with gⱼ = (2j − 1)!!/(2j)!!.
    fn of(legendre: &[f64]) -> Self {
        let mut g = vec![1.0];
        let mut c = vec![0.0; legendre.len()];
        for (n, &coefficient) in legendre.iter().enumerate() {
            g.push(g[n] * (2 * n + 1) as f64 / (2 * n + 2) as f64);
            if coefficient != 0.0 {
                (0..=n / 2).for_each(|j| c[n - 2 * j] += coefficient * g[j] * g[n - j]);
            }
        }
        // Sampling can only understate the size, which errs on the safe side.
        let size = (0..=12)
            .map(|j| chebyshev_sum(&c, f64::from(j) / 12.0).abs())
            .fold(0.0, f64::max);
        Self(trimmed(c.iter().map(|c| c.abs() / size).collect()))
    }

    pub(super) fn max(mut self, other: Self) -> Self {
        self.0.resize(self.0.len().max(other.0.len()), 0.0);
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(a, b)| *a = a.max(b));
        self
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let (a, b) = (&self.0[..], &other.0[..]);
        let mut product = vec![0.0; a.len() + b.len() - 1];
        let c = &mut product[..];
        for (i, &a) in a.iter().enumerate() {
            // The terms ±0 are one term, and the difference 0 arises in two ways.
            let a = if i == 0 { a / 2.0 } else { a };
            // Unoptimised, this loop runs several times as fast as one over an iterator.
            let mut j = 0;
            while j < b.len() {
                let term = if j == 0 { a * b[0] / 2.0 } else { a * b[j] };
                c[i + j] += term;
                c[i.abs_diff(j)] += term;
                j += 1;
            }
        }
        c[0] *= 2.0;
        // No coefficient of a function exceeds its size.
        Self(trimmed(product.iter().map(|c| c.min(1.0)).collect()))
    }

    pub(super) fn pow(&self, exponent: usize) -> Self {
        if exponent <= 1 {
            return self.clone();
        }
        let root = self.pow(exponent / 2);
        let even = root.times(&root);
        if exponent % 2 == 1 {
            even.times(self)
        } else {
            even
        }
    }

    /// The most by which a rule with this many nodes can miss the mean of one of the functions.
    pub(super) fn gauss_error(&self, nodes: usize) -> f64 {
        let tail = self.0.iter().enumerate().skip(2 * nodes).step_by(2);
        tail.map(|(k, c)| 2.0 * c * (1.0 + 1.0 / (k * k - 1) as f64))
            .sum()
    }
}

/// Solves Bᵢ″ = `root` Bᵢ + i(i − 1)Bᵢ₋₂, given the series `lower` of Bᵢ₋₂.
fn power_series(i: usize, root: f64, lower: &[f64]) -> Vec<f64> {
    let mut terms = vec![1.0];
    loop {
        let n = terms.len();
        let source = lower.get(n).map_or(0.0, |c| c * (i * (i - 1)) as f64);
        let term = (root * terms[n - 1] + source) / ((i + 2 * n) * (i + 2 * n - 1)) as f64;
        if term.abs() < SERIES_END && n >= lower.len() {
            return terms;
        }
        terms.push(term);
    }
}

/// The Legendre coefficients of Σₙ `terms[n]` x^(`first` + 2n).
fn to_legendre(first: usize, terms: &[f64]) -> Vec<f64> {
    let top = first + 2 * (terms.len() - 1);
    let mut legendre = vec![0.0; top + 1];
    let mut leading = 1.0;
    for (k, coefficient) in legendre.iter_mut().enumerate() {
        // `share` is the coefficient of Pₖ in x^power.
        let (mut power, mut share) = (k, leading);
        while k % 2 == first % 2 && power <= top {
            if power >= first {
                *coefficient += share * terms[(power - first) / 2];
            }
            share *=
                ((power + 1) * (power + 2)) as f64 / ((power - k + 2) * (power + k + 3)) as f64;
            power += 2;
        }
        leading *= (k + 1) as f64 / (2 * k + 1) as f64;
    }
    legendre
}

/// From ∫Pₖ = (Pₖ₊₁ − Pₖ₋₁)/(2k + 1), which is zero at both ends unless k = 0.
fn centered_integral(legendre: &[f64]) -> Vec<f64> {
    let mut integral = vec![0.0; legendre.len() + 1];
    for (k, c) in legendre.iter().enumerate() {
        let term = c / (2 * k + 1) as f64;
        integral[k + 1] += term;
        if k > 0 {
            integral[k - 1] -= term;
        }
    }
    integral
}

/// c₀ + 2 Σ cₖ Tₖ(x), by Clenshaw's recurrence.
fn chebyshev_sum(c: &[f64], x: f64) -> f64 {
    let (first, second) = c[1..]
        .iter()
        .rfold((0.0, 0.0), |(b1, b2), c| (c + 2.0 * x * b1 - b2, b1));
    c[0] + 2.0 * (x * first - second)
}

fn inner(f: &[f64], g: &[f64]) -> f64 {
    f.iter()
        .zip(g)
        .enumerate()
        .map(|(k, (f, g))| f * g / (2 * k + 1) as f64)
        .sum()
}

fn subtract(target: &mut Vec<f64>, factor: f64, source: &[f64]) {
    target.resize(target.len().max(source.len()), 0.0);
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, source)| *target -= factor * source);
}

fn trimmed(mut terms: Vec<f64>) -> Vec<f64> {
    terms.truncate(
        terms
            .iter()
            .rposition(|c| c.abs() > NEGLIGIBLE)
            .unwrap_or(0)
            + 1,
    );
    terms
}
