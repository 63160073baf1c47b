//! Answers the driver's requests, one on each line.
//!
//! `list PROBLEM` gives the variants. `run PROBLEM VARIANT END STEPS TOLERANCE BUDGET Y0…` gives the
//! least time of a run, repeated for about BUDGET seconds, and its last state; or `failed`.

use std::hint::black_box;
use std::time::Instant;

/// One integration from t = 0. A solver reads the settings that it has.
pub struct Request {
    pub end: f64,
    pub steps: u64,
    /// 0 for the default.
    pub tolerance: f64,
    pub y0: Vec<f64>,
}

/// Gives the last state, unless the solver fails.
pub type Run = Box<dyn Fn(&Request) -> Option<Vec<f64>>>;

/// A solver with its compile-time choices, on one problem.
pub struct Variant {
    pub problem: &'static str,
    pub name: String,
    pub run: Run,
}

pub fn serve(variants: &[Variant]) {
    for line in std::io::stdin().lines() {
        let line = line.expect("the driver writes text");
        let words: Vec<&str> = line.split('\t').collect();
        let mut variants = variants
            .iter()
            .filter(|variant| variant.problem == words[1]);
        let answer: Vec<String> = if words[0] == "list" {
            variants.map(|variant| variant.name.clone()).collect()
        } else {
            let variant = variants
                .find(|variant| variant.name == words[2])
                .expect("a listed variant");
            let numbers: Vec<f64> = words[3..]
                .iter()
                .map(|word| word.parse().expect("a number"))
                .collect();
            let request = Request {
                end: numbers[0],
                steps: numbers[1] as u64,
                tolerance: numbers[2],
                y0: numbers[4..].to_vec(),
            };
            time(variant, &request, numbers[3]).map_or(vec!["failed".into()], |numbers| {
                numbers.iter().map(|number| format!("{number:e}")).collect()
            })
        };
        println!("{}", answer.join("\t"));
    }
}

fn time(variant: &Variant, request: &Request, budget: f64) -> Option<Vec<f64>> {
    let begun = Instant::now();
    let mut least = f64::INFINITY;
    loop {
        let start = Instant::now();
        let state = (variant.run)(black_box(request))?;
        least = least.min(start.elapsed().as_secs_f64());
        if begun.elapsed().as_secs_f64() >= budget {
            return Some([vec![least], state].concat());
        }
    }
}
