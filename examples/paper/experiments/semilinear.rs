//! Duffing and the chain, in the form that the comparison methods take.

use nalgebra::DMatrix;

use super::comparison::{Linear, Semilinear};
use super::problems::duffing::Duffing;
use super::problems::fpu::Fpu;

/// The extension of each soft spring, as a combination of the coordinates.
const SOFT_SPRINGS: [[f64; 4]; 3] = [
    [1.0, 0.0, -1.0, 0.0],
    [-1.0, 1.0, -1.0, -1.0],
    [0.0, 1.0, 0.0, 1.0],
];

impl Semilinear for Duffing {
    fn linear(&self) -> Linear {
        let stiffness = self.w.powi(2) + self.k.powi(2);
        Linear::Dense(DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -stiffness, 0.0]))
    }

    fn quartic_energy(&self, y: &[f64]) -> f64 {
        -self.k.powi(2) * y[0].powi(4) / 2.0
    }

    fn add_cubic_field(&self, y: &[f64], slope: &mut [f64]) {
        slope[1] += 2.0 * self.k.powi(2) * y[0].powi(3);
    }
}

impl Semilinear for Fpu {
    fn linear(&self) -> Linear {
        let mut matrix = DMatrix::zeros(8, 8);
        matrix.view_mut((0, 4), (4, 4)).fill_diagonal(1.0);
        matrix
            .view_mut((6, 2), (2, 2))
            .fill_diagonal(-self.w.powi(2));
        Linear::Dense(matrix)
    }

    fn quartic_energy(&self, y: &[f64]) -> f64 {
        SOFT_SPRINGS
            .iter()
            .map(|spring| extension(spring, y).powi(4) / 4.0)
            .sum()
    }

    fn add_cubic_field(&self, y: &[f64], slope: &mut [f64]) {
        for spring in &SOFT_SPRINGS {
            let tension = extension(spring, y).powi(3);
            for (force, share) in slope[4..].iter_mut().zip(spring) {
                *force -= share * tension;
            }
        }
    }
}

fn extension(spring: &[f64; 4], y: &[f64]) -> f64 {
    spring.iter().zip(y).map(|(share, q)| share * q).sum()
}
