//! A plain stepper for the methods that the paper compares its own with.
//!
//! Like the library, it iterates only on the nonlinear terms. Plain fixed-point iteration diverges
//! on the Schrödinger equation, and elsewhere its many sweeps would make the comparison unfair.

mod linear;
mod tableau;

use nalgebra::Matrix2;

pub use linear::Linear;
pub use tableau::Tableau;

use super::problems::measure::larger;
use super::problems::method::{Fallible, Integrator, Work};
use linear::{Pair, Solver};

const MAX_SWEEPS: u32 = 400;

/// A canonical system whose H has quadratic and quartic terms.
pub trait Semilinear {
    /// The vector field of the quadratic terms.
    fn linear(&self) -> Linear;
    fn quartic_energy(&self, y: &[f64]) -> f64;
    /// Adds the vector field of the quartic terms to `slope`.
    fn add_cubic_field(&self, y: &[f64], slope: &mut [f64]);
}

pub struct Comparison<S> {
    tableau: Tableau,
    system: S,
    linear: Linear,
    solve: Solver,
    h: f64,
    y: Vec<f64>,
    /// The last step's unknowns, which are the next step's first guess.
    gamma: Pair,
    steps: u32,
    work: Work,
}

impl<S: Semilinear> Comparison<S> {
    pub fn new(tableau: Tableau, system: S, y0: Vec<f64>, h: f64) -> Fallible<Self> {
        let coupling = Matrix2::from_fn(|i, j| {
            tableau
                .nodes
                .iter()
                .map(|node| h * node.test[i] * node.trial[j])
                .sum()
        });
        let linear = system.linear();
        let solve = linear
            .solver(coupling)
            .ok_or("the linear part of a step is singular")?;
        Ok(Self {
            tableau,
            system,
            linear,
            solve,
            h,
            gamma: zeros(y0.len()),
            y: y0,
            steps: 0,
            work: Work::default(),
        })
    }

    fn step(&mut self) -> Fallible<()> {
        let scale = largest(&self.y) / self.h;
        let mut previous = self.sweep();
        for _ in 1..MAX_SWEEPS {
            let change = self.sweep();
            // The error that is left is about the next change, in a geometric sequence.
            let converged = change * change <= previous * scale * f64::EPSILON / 64.0;
            let stalled_at_rounding = change >= previous && change <= scale * 1e-13;
            if converged || stalled_at_rounding {
                self.y = self.moved(self.tableau.end);
                self.steps += 1;
                return Ok(());
            }
            previous = change;
        }
        let time = f64::from(self.steps) * self.h;
        Err(format!("the step from t = {time} did not converge").into())
    }

    /// Improves γ, and returns the size of the change.
    fn sweep(&mut self) -> f64 {
        let changes = (self.solve)(self.residual());
        for (gamma, change) in self.gamma.iter_mut().zip(&changes) {
            add_scaled(gamma, 1.0, change);
        }
        self.work.sweeps += 1;
        self.work.evaluations += self.tableau.nodes.len() as u64;
        larger(largest(&changes[0]), largest(&changes[1]))
    }

    /// Σ testᵢ f(u) − γᵢ, with the sum over the nodes.
    fn residual(&self) -> Pair {
        // L is applied after the sum, so twice and not at every node.
        let (mut states, mut residual) = (zeros(self.y.len()), zeros(self.y.len()));
        for node in &self.tableau.nodes {
            let u = self.moved(node.trial);
            let mut slope = vec![0.0; u.len()];
            self.system.add_cubic_field(&u, &mut slope);
            for (i, &weight) in node.test.iter().enumerate() {
                add_scaled(&mut states[i], weight, &u);
                add_scaled(&mut residual[i], weight, &slope);
            }
        }
        for ((residual, state), gamma) in residual.iter_mut().zip(&states).zip(&self.gamma) {
            add_scaled(residual, 1.0, &self.linear.apply(state));
            add_scaled(residual, -1.0, gamma);
        }
        residual
    }

    /// y + h Σ weightsᵢ γᵢ.
    fn moved(&self, weights: [f64; 2]) -> Vec<f64> {
        let [first, second] = &self.gamma;
        let slopes = first
            .iter()
            .zip(second)
            .map(|(a, b)| weights[0] * a + weights[1] * b);
        self.y
            .iter()
            .zip(slopes)
            .map(|(y, slope)| y + self.h * slope)
            .collect()
    }
}

impl<S: Semilinear> Integrator for Comparison<S> {
    fn advance(&mut self, steps: u32) -> Fallible<()> {
        (0..steps).try_for_each(|_| self.step())
    }

    fn state(&self) -> &[f64] {
        &self.y
    }

    /// By Euler's theorem the quadratic terms are (p·q' − q·p')/2, with the slopes that L gives.
    fn energy(&self) -> f64 {
        let y = &self.y;
        let slope = self.linear.apply(&self.y);
        let n = self.y.len() / 2;
        let doubled: f64 = (0..n)
            .map(|i| y[n + i] * slope[i] - y[i] * slope[n + i])
            .sum();
        doubled / 2.0 + self.system.quartic_energy(y)
    }

    fn work(&self) -> Work {
        self.work
    }
}

fn zeros(len: usize) -> Pair {
    [vec![0.0; len], vec![0.0; len]]
}

fn largest(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).fold(0.0, larger)
}

fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}
