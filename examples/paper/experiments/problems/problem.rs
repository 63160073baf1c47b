//! What an experiment needs to know of a problem.

use super::method::{Fallible, Integrator, Method};

/// An initial value problem with a known solution. A state is all of q, then all of p.
pub trait Problem {
    /// Its name in files.
    fn name(&self) -> &'static str;
    /// Its name for people.
    fn title(&self) -> &'static str;
    /// The frequency that the methods are fitted to.
    fn omega(&self) -> f64;
    /// It is integrated from 0 to this time.
    fn end(&self) -> f64;
    /// The state at the time 0.
    fn initial_state(&self) -> Vec<f64>;
    /// The true states at the times 0, h, …, steps·h.
    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>>;
    /// A run of `method` from the initial state.
    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>>;
    /// The answer for a method that it has no stepper for.
    fn refuse(&self, method: Method) -> Fallible<Box<dyn Integrator>> {
        Err(format!("there is no stepper for {method} on {}", self.name()).into())
    }
    /// The quadratic invariant that the paper follows beside H, if there is one.
    fn charge(&self, _y: &[f64]) -> Option<f64> {
        None
    }
}

/// A closed-form solution, as [`Problem::solution`] returns it.
pub fn tabulate(h: f64, steps: u32, exact: impl Fn(f64) -> Vec<f64>) -> Vec<Vec<f64>> {
    (0..=steps).map(|n| exact(f64::from(n) * h)).collect()
}
