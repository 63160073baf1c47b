//! The errors and the cost of one run.

use std::time::{Duration, Instant};

use super::method::{Fallible, Method, Work};
use super::problem::Problem;

/// A problem's true solution at the ends of steps of one size.
pub struct Grid<'a> {
    problem: &'a dyn Problem,
    h: f64,
    pub steps: u32,
    solution: Vec<Vec<f64>>,
}

/// Absolute errors, at one time or over a whole run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// The largest among the components of the state.
    pub solution: f64,
    pub energy: f64,
    pub charge: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Measurement {
    /// The errors after each step.
    pub history: Vec<Errors>,
    pub work: Work,
}

impl<'a> Grid<'a> {
    /// As many whole steps as fit into the problem's interval.
    pub fn new(problem: &'a dyn Problem, h: f64) -> Fallible<Self> {
        // The quotient may be rounded to just below a whole number.
        let steps = (problem.end() / h + 1e-9) as u32;
        let solution = problem.solution(h, steps)?;
        Ok(Self {
            problem,
            h,
            steps,
            solution,
        })
    }

    pub fn measure(&self, method: Method) -> Fallible<Measurement> {
        let mut run = self.problem.start(method, self.h)?;
        let energy = run.energy();
        let charge = self.problem.charge(run.state());
        let mut history = Vec::with_capacity(self.solution.len());
        for truth in &self.solution[1..] {
            run.advance(1)?;
            let differences = run
                .state()
                .iter()
                .zip(truth)
                .map(|(y, truth)| (y - truth).abs());
            let charges = self.problem.charge(run.state()).zip(charge);
            history.push(Errors {
                solution: differences.fold(0.0, larger),
                energy: (run.energy() - energy).abs(),
                charge: charges.map(|(now, first)| (now - first).abs()),
            });
        }
        Ok(Measurement {
            history,
            work: run.work(),
        })
    }

    /// The time that the steps take. It needs a run of its own, because measuring a step's errors
    /// can cost more than the step.
    pub fn time(&self, method: Method) -> Fallible<Duration> {
        let mut run = self.problem.start(method, self.h)?;
        let start = Instant::now();
        run.advance(self.steps)?;
        Ok(start.elapsed())
    }
}

impl Errors {
    /// The largest error of each kind.
    pub fn largest(history: &[Self]) -> Self {
        history.iter().fold(Self::default(), |worst, now| Self {
            solution: larger(worst.solution, now.solution),
            energy: larger(worst.energy, now.energy),
            charge: now
                .charge
                .map(|now| larger(worst.charge.unwrap_or(0.0), now)),
        })
    }
}

impl Measurement {
    /// The paper's maximum global errors, GE and GEH.
    pub fn worst(&self) -> Errors {
        Errors::largest(&self.history)
    }
}

/// Unlike `f64::max` this keeps a NaN, which must not pass for a small error.
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}
