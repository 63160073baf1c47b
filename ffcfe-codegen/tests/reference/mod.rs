//! Reference values, and a calculator for printed formulas that shares no code with the compiler.

// Each test file uses a part of this.
#![allow(dead_code)]

use std::sync::LazyLock;

use dashu_int::IBig;
use dashu_int::ops::Abs;
use ffcfe_codegen::Space;
use serde_json::Value;

/// Numbers are integers in units of 10^−PLACES. Closed forms lose 250 of them at ν = 1e-9.
const PLACES: usize = 420;

static ONE: LazyLock<IBig> = LazyLock::new(|| IBig::from(10).pow(PLACES));

/// A row of `values.json`.
pub struct Case {
    pub family: String,
    pub space: Space,
    pub nu: String,
    pub tau: String,
    pub sigma: String,
    /// A, P, l₁, ….
    pub values: Vec<String>,
}

pub fn cases() -> Vec<Case> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data/values.json");
    let file: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let case = |row: &Value| Case {
        family: text(&row["space"]),
        space: space(&text(&row["space"]), row["r"].as_u64().unwrap() as usize),
        nu: text(&row["nu"]),
        tau: text(&row["tau"]),
        sigma: text(&row["sigma"]),
        values: [&row["A"], &row["P"]]
            .into_iter()
            .chain(row["l"].as_array().unwrap())
            .map(text)
            .collect(),
    };
    let cases: Vec<_> = file["coefficients"]
        .as_array()
        .unwrap()
        .iter()
        .map(case)
        .collect();
    assert_eq!(cases.len(), 42);
    cases
}

pub fn space(family: &str, r: usize) -> Space {
    Space::new(family.parse().unwrap(), r).unwrap()
}

pub fn number(text: &str) -> IBig {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let shift = PLACES as i64 + exponent.parse::<i64>().unwrap() - fraction.len() as i64;
    format!("{whole}{fraction}").parse::<IBig>().unwrap() * IBig::from(10).pow(shift as usize)
}

pub fn times(a: &IBig, b: &IBig) -> IBig {
    a * b / &*ONE
}

/// Whether |a − b| ≤ 10^−digits |b|.
pub fn agree(a: &IBig, b: &IBig, digits: usize) -> bool {
    (a - b).abs() * IBig::from(10).pow(digits) <= b.abs()
}

/// Whether |a − b| ≤ 10^−places.
pub fn near(a: &IBig, b: &IBig, places: usize) -> bool {
    (a - b).abs() * IBig::from(10).pow(places) <= *ONE
}

/// The value of each line `name = formula` in SymPy's notation.
pub fn evaluate(lines: &str, nu: &str, tau: &str, sigma: &str) -> Vec<IBig> {
    let variables =
        [("nu", nu), ("tau", tau), ("sigma", sigma)].map(|(name, value)| (name, number(value)));
    let value = |line: &str| {
        let formula = line.split_once(" = ").unwrap().1.replace(' ', "");
        let mut calculator = Calculator {
            rest: &formula,
            variables: &variables,
        };
        let value = calculator.sum();
        assert_eq!(calculator.rest, "");
        value
    };
    lines.lines().map(value).collect()
}

struct Calculator<'a> {
    rest: &'a str,
    variables: &'a [(&'a str, IBig)],
}

impl<'a> Calculator<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_ascii_alphanumeric());
        let word;
        (word, self.rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        word
    }

    fn sum(&mut self) -> IBig {
        let mut sum = if self.rest.starts_with('-') {
            IBig::ZERO
        } else {
            self.product()
        };
        loop {
            if self.eat("+") {
                sum += self.product();
            } else if self.eat("-") {
                sum -= self.product();
            } else {
                return sum;
            }
        }
    }

    fn product(&mut self) -> IBig {
        let mut product = self.power();
        loop {
            if self.eat("*") {
                product = times(&product, &self.power());
            } else if self.eat("/") {
                product = product * &*ONE / self.power();
            } else {
                return product;
            }
        }
    }

    fn power(&mut self) -> IBig {
        let base = self.atom();
        let exponent: usize = if self.eat("**") {
            self.word().parse().unwrap()
        } else {
            1
        };
        (1..exponent).fold(base.clone(), |power, _| times(&power, &base))
    }

    fn atom(&mut self) -> IBig {
        let word = self.word();
        if !self.eat("(") {
            let variable = self.variables.iter().find(|(name, _)| *name == word);
            return variable.map_or_else(|| number(word), |(_, value)| value.clone());
        }
        let x = self.sum();
        assert!(self.eat(")"));
        let (mut term, mut power, sign) = match word {
            "" => return x,
            "cos" => (ONE.clone(), 0, -1),
            "sin" => (x.clone(), 1, -1),
            "cosh" => (ONE.clone(), 0, 1),
            "sinh" => (x.clone(), 1, 1),
            _ => panic!("unknown function {word}"),
        };
        let (square, mut sum) = (times(&x, &x), IBig::ZERO);
        while !term.is_zero() {
            sum += &term;
            power += 2;
            term = times(&term, &square) / (sign * power * (power - 1));
        }
        sum
    }
}
