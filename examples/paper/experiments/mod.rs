//! The four experiments of Yu-Wen Li and Xinyuan Wu, "Functionally-fitted energy-preserving methods
//! for solving oscillatory nonlinear Hamiltonian systems" (2016).

mod comparison;
mod extended;
mod nls;
mod problems;
mod semilinear;

pub use problems::measure::{Errors, Grid, Measurement};
pub use problems::method::{Fallible, Method};
pub use problems::problem::Problem;

use extended::{with_efcrk2, with_tf2cfe4};
use problems::duffing::Duffing;
use problems::fpu::Fpu;
use problems::kepler::Kepler;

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
            problem: Box::new(with_tf2cfe4(Kepler::PAPER)),
            methods: &[Cfe2, Cfe3, Cfe4, Tfcfe2, Tfcfe3, Tfcfe4, Tf2cfe4],
            step_sizes: halvings(2.0, 8),
        }
    }

    pub fn duffing() -> Self {
        Self {
            problem: Box::new(with_efcrk2(Duffing::PAPER)),
            methods: FOR_POLYNOMIALS,
            step_sizes: halvings(0.2, 6),
        }
    }

    pub fn fpu(w: f64) -> Self {
        Self {
            problem: Box::new(with_efcrk2(Fpu { w })),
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
