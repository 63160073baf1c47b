//! The linear part L of a vector field, and the solution of δᵢ − Σⱼ Xᵢⱼ·Lδⱼ = ρᵢ for two unknowns.

use std::sync::Arc;

use nalgebra::{Complex, DMatrix, DVector, DVectorView, Matrix2, Vector2};
use rustfft::{Fft, FftPlannerScalar};

/// One vector for each of a step's two unknowns.
pub type Pair = [Vec<f64>; 2];

/// The map from ρ to δ.
pub type Solver = Box<dyn Fn(Pair) -> Pair>;

pub enum Linear {
    Dense(DMatrix<f64>),
    /// u' = i·A·u for u = p + i·q, where A multiplies each Fourier mode by its entry in `symbol`.
    Dispersive {
        symbol: Vec<f64>,
        fourier: Fourier,
    },
}

impl Linear {
    pub fn dispersive(symbol: Vec<f64>) -> Self {
        Self::Dispersive {
            fourier: Fourier::new(symbol.len()),
            symbol,
        }
    }

    pub fn apply(&self, y: &[f64]) -> Vec<f64> {
        match self {
            Self::Dense(matrix) => (matrix * DVectorView::from(y)).data.into(),
            Self::Dispersive { symbol, fourier } => {
                let mut modes = fourier.modes(y);
                for (mode, &entry) in modes.iter_mut().zip(symbol) {
                    *mode *= Complex::new(0.0, entry);
                }
                fourier.state(modes)
            }
        }
    }

    /// `None` if the equations are singular.
    pub fn solver(&self, x: Matrix2<f64>) -> Option<Solver> {
        match self {
            Self::Dense(matrix) => dense_solver(matrix, x),
            Self::Dispersive { symbol, fourier } => modal_solver(symbol, fourier.clone(), x),
        }
    }
}

fn dense_solver(matrix: &DMatrix<f64>, x: Matrix2<f64>) -> Option<Solver> {
    let d = matrix.nrows();
    let inverse = (DMatrix::identity(2 * d, 2 * d) - x.kronecker(matrix)).try_inverse()?;
    Some(Box::new(move |rho| {
        let delta = &inverse * DVector::from(rho.concat());
        [
            delta.as_slice()[..d].to_vec(),
            delta.as_slice()[d..].to_vec(),
        ]
    }))
}

/// L is diagonal in Fourier space, which leaves two equations for each mode.
fn modal_solver(symbol: &[f64], fourier: Fourier, x: Matrix2<f64>) -> Option<Solver> {
    let invert =
        |entry: &f64| (Matrix2::identity() - x.map(|x| Complex::new(0.0, entry * x))).try_inverse();
    let inverses: Vec<_> = symbol.iter().map(invert).collect::<Option<_>>()?;
    Some(Box::new(move |rho| {
        let [mut first, mut second] = rho.map(|rho| fourier.modes(&rho));
        for ((first, second), inverse) in first.iter_mut().zip(&mut second).zip(&inverses) {
            [*first, *second] = (inverse * Vector2::new(*first, *second)).into();
        }
        [fourier.state(first), fourier.state(second)]
    }))
}

/// Converts between a state (q, p) and the Fourier modes of p + i·q.
#[derive(Clone)]
pub struct Fourier {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Fourier {
    fn new(points: usize) -> Self {
        // The vector planners would take longer to compile than they save here.
        let mut planner = FftPlannerScalar::new();
        Self {
            forward: planner.plan_fft_forward(points),
            inverse: planner.plan_fft_inverse(points),
        }
    }

    fn modes(&self, y: &[f64]) -> Vec<Complex<f64>> {
        let (q, p) = y.split_at(y.len() / 2);
        let mut u: Vec<_> = q.iter().zip(p).map(|(&q, &p)| Complex::new(p, q)).collect();
        self.forward.process(&mut u);
        u
    }

    fn state(&self, mut u: Vec<Complex<f64>>) -> Vec<f64> {
        self.inverse.process(&mut u);
        let parts = u.iter().map(|u| u.im).chain(u.iter().map(|u| u.re));
        parts.map(|part| part / u.len() as f64).collect()
    }
}
