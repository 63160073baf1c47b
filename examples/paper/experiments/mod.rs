//! The four experiments of Yu-Wen Li and Xinyuan Wu, "Functionally-fitted energy-preserving methods
//! for solving oscillatory nonlinear Hamiltonian systems" (2016).

mod comparison;
mod duffing;
mod fpu;
mod kepler;
mod measure;
mod method;
mod nls;

pub use measure::{Errors, Grid, Measurement};
pub use method::Method;

use method::Integrator;

pub type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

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
    /// The true states at the times 0, h, …, steps·h.
    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>>;
    /// A run of `method` from the initial state.
    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>>;
    /// The quadratic invariant that the paper follows beside H, if there is one.
    fn charge(&self, _y: &[f64]) -> Option<f64> {
        None
    }
}

/// A problem, to be solved by each of some methods at each of some step sizes.
pub struct Experiment {
    pub problem: Box<dyn Problem>,
    pub methods: &'static [Method],
    pub step_sizes: Vec<f64>,
}

const FOR_POLYNOMIALS: &[Method] = {
    use Method::*;
    &[Cfe2, Cfe3, Tfcfe2, Tfcfe3, Efcrk2]
};

impl Experiment {
    /// In the paper's order. The chain is run at two stiffnesses.
    pub fn all() -> [Self; 5] {
        [
            Self::kepler(),
            Self::duffing(),
            Self::fpu(50.0),
            Self::fpu(100.0),
            Self::nls(),
        ]
    }

    pub fn kepler() -> Self {
        use Method::*;
        Self {
            problem: Box::new(kepler::Kepler { epsilon: 0.001 }),
            methods: &[Cfe2, Cfe3, Cfe4, Tfcfe2, Tfcfe3, Tfcfe4, Tf2cfe4],
            step_sizes: halvings(2.0, 8),
        }
    }

    pub fn duffing() -> Self {
        Self {
            problem: Box::new(duffing::Duffing { w: 5.0, k: 0.07 }),
            methods: FOR_POLYNOMIALS,
            step_sizes: halvings(0.2, 6),
        }
    }

    pub fn fpu(w: f64) -> Self {
        Self {
            problem: Box::new(fpu::Fpu { w }),
            methods: FOR_POLYNOMIALS,
            step_sizes: vec![1.0 / w],
        }
    }

    pub fn nls() -> Self {
        use Method::*;
        Self {
            problem: Box::new(nls::Nls {
                points: 450,
                length: 100.0,
            }),
            methods: &[Cfe2, Tfcfe2, Efcrk2, Efgl2],
            step_sizes: vec![0.2],
        }
    }
}

fn halvings(first: f64, count: i32) -> Vec<f64> {
    (0..count).map(|i| first * 0.5_f64.powi(i)).collect()
}

/// A closed-form solution, as [`Problem::solution`] returns it.
fn tabulate(h: f64, steps: u32, exact: impl Fn(f64) -> Vec<f64>) -> Vec<Vec<f64>> {
    (0..=steps).map(|n| exact(f64::from(n) * h)).collect()
}
