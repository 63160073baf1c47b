//! Tables built at run time in plain `f64`, for a space that is known only then.
//!
//! Functions are held by their coefficients in the orthonormal Legendre polynomials, where the
//! inner product is the dot product and integration I is tridiagonal. The space grows by one root
//! at a time within each parity: the next function solves (D² − aν²) f ∈ Y, which in the bounded
//! form (1 − aν²I²) f ∈ I²Y + {polynomials of degree 1} is a well-conditioned null vector.

use alloc::vec::Vec;
use core::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::legendre::{gauss_node, legendre};
use super::modal::{checked_nu, refuse_degenerate};
use super::{Matrix, Modal, Pair, shift};
use crate::Error;
use crate::contract::Row;
use crate::number::largest;

/// The largest |ν| times the fastest multiple of ω.
const MAX_PHASE: f64 = 48.0;
const MAX_RUNTIME_NU: f64 = 16.0;

/// The space ker Dᶻᵉʳᵒˢ ∏ (D² − aω²), with a over `squares`.
#[derive(Clone, Debug, PartialEq)]
pub struct Roots {
    pub zeros: usize,
    pub squares: Vec<f64>,
}

impl Roots {
    pub fn r(&self) -> usize {
        self.zeros + 2 * self.squares.len()
    }

    /// The largest multiple of ω.
    fn fastest(&self) -> f64 {
        libm::sqrt(largest(&self.squares))
    }

    pub fn max_nu(&self) -> f64 {
        MAX_RUNTIME_NU.min(MAX_PHASE / self.fastest())
    }

    /// The degree that represents a product of `factors` functions of the space to rounding: the
    /// Legendre coefficients past the polynomial part fall as (phase/2)ⁿ/n!, or faster.
    fn degree(&self, nu: f64, factors: usize) -> usize {
        let phase = factors as f64 * self.fastest() * nu.min(self.max_nu()) / 2.0;
        let mut beyond = 0;
        let mut size = f64::from(phase > 0.0);
        while size > 1e-18 || (beyond as f64) < phase {
            beyond += 1;
            size *= phase / (2 * beyond + self.r()) as f64;
        }
        factors * self.r() - 1 + beyond
    }

    /// The nodes that integrate the terms of a quartic Hamiltonian to rounding.
    pub fn nodes(&self, nu: f64) -> usize {
        self.degree(nu, 4) / 2 + 1
    }
}

/// The basis, by its Legendre coefficients.
#[derive(Clone, Debug)]
pub struct Legendre {
    phi: DMatrix<f64>,
    /// The antiderivatives of mean zero.
    integrals: DMatrix<f64>,
    phase: f64,
}

impl Legendre {
    fn new(roots: &Roots, nu: f64) -> Self {
        let r = roots.r();
        let len = (roots.degree(nu, 1) + 4).next_multiple_of(2);
        let integration = DMatrix::from_fn(len, len, |row, column| match row.abs_diff(column) {
            1 if row > 0 => {
                let n = row.max(column) as f64;
                (row as f64 - column as f64) / (2.0 * libm::sqrt(4.0 * n * n - 1.0))
            }
            _ => 0.0,
        });
        let twice = product(&integration, &integration);
        let mut phi = DMatrix::zeros(len, r);
        for parity in 0..2 {
            let zeros = core::iter::repeat_n(0.0, (roots.zeros + 1 - parity) / 2);
            let twice = twice
                .view_with_steps((parity, parity), (len / 2, len / 2), (1, 1))
                .into_owned();
            let mut known = DMatrix::zeros(len / 2, 0);
            for (k, square) in zeros.chain(roots.squares.iter().copied()).enumerate() {
                let next = next_function(&twice, square * nu * nu, &known);
                phi.view_with_steps_mut((parity, 2 * k + parity), (len / 2, 1), (1, 0))
                    .copy_from(&next);
                known = known.insert_column(k, 0.0);
                known.set_column(k, &next);
            }
        }
        Self {
            integrals: product(&integration, &phi),
            phi,
            phase: nu * roots.fastest(),
        }
    }

    pub fn phi(&self, tau: f64) -> Row {
        self.row(&self.phi, &self.polynomials(2.0 * tau - 1.0))
    }

    fn row(&self, coefficients: &DMatrix<f64>, polynomials: &DVector<f64>) -> Row {
        core::array::from_fn(|i| {
            if i < self.phi.ncols() {
                coefficients.column(i).dot(polynomials)
            } else {
                0.0
            }
        })
    }

    /// The polynomials at x = 2τ − 1.
    fn polynomials(&self, x: f64) -> DVector<f64> {
        let mut values = DVector::zeros(self.phi.nrows());
        legendre(x, values.as_mut_slice());
        for (n, value) in values.iter_mut().enumerate() {
            *value *= libm::sqrt((2 * n + 1) as f64);
        }
        values
    }

    /// The derivatives in x of each φⱼ at the end of the step.
    fn jets(&self) -> Matrix {
        let mut derivatives = self.polynomials(1.0);
        core::array::from_fn(|order| {
            let row = self.row(&self.phi, &derivatives);
            for (n, value) in derivatives.iter_mut().enumerate() {
                *value *=
                    (n as f64 - order as f64) * (n + order + 1) as f64 / (2 * order + 2) as f64;
            }
            row
        })
    }

    pub fn psi(&self, tau: f64) -> Row {
        self.row(
            &self.integrals,
            &(self.polynomials(2.0 * tau - 1.0) - self.polynomials(-1.0)),
        )
    }

    pub fn oscillates(&self) -> bool {
        self.phase > PI
    }
}

/// The unit vector f, orthogonal to `known`, with (1 − `square`·I²) f ∈ I²·`known` in all but the
/// lowest coefficient.
fn next_function(twice: &DMatrix<f64>, square: f64, known: &DMatrix<f64>) -> DVector<f64> {
    let (len, k) = known.shape();
    // One column for each condition on (f, c); the last column of Q is orthogonal to them all.
    let mut conditions = DMatrix::zeros(len + k, len + k - 1);
    let operator = DMatrix::identity(len, len) - twice * square;
    conditions
        .view_mut((0, 0), (len, len - 1))
        .tr_copy_from(&operator.rows(1, len - 1));
    conditions
        .view_mut((len, 0), (k, len - 1))
        .tr_copy_from(&product(twice, known).rows(1, len - 1));
    conditions.view_mut((0, len - 1), (len, k)).copy_from(known);
    let mut q = DMatrix::identity(len + k, len + k);
    conditions.qr().q_tr_mul(&mut q);
    let f = q.row(len + k - 1).columns(0, len).transpose();
    // c can outweigh f by far, so f is made orthogonal again at its own scale.
    (&f - known * known.tr_mul(&f)).normalize()
}

/// The tables at ν = ω·h, with the given number of nodes or with enough, and the number of `pairs` written.
pub fn build(
    roots: &Roots,
    [omega, h]: [f64; 2],
    nodes: Option<usize>,
    pairs: &mut [Pair],
) -> Result<(Modal, usize, Legendre), Error> {
    let nu = checked_nu(omega, h, roots.max_nu(), "")?.hi;
    let is_exact = nodes.is_none();
    let nodes = nodes.unwrap_or_else(|| roots.nodes(nu));
    let basis = Legendre::new(roots, nu);
    let r = roots.r();
    let mut modal = Modal {
        r,
        end: core::array::from_fn(|i| if i < r { basis.phi[(0, i)] } else { 0.0 }),
        edge: basis.phi(1.0),
        shift: shift::from_jets(&basis.jets(), r),
        ..Modal::default()
    };
    refuse_degenerate(&modal.end, nu)?;

    // χ is the antiderivative whose values at the two ends cancel.
    let ends = basis.row(&basis.integrals, &basis.polynomials(1.0));
    let count = nodes.div_ceil(2);
    for (pair, k) in pairs[..count].iter_mut().zip((0..count).rev()) {
        let (x, weight) = gauss_node(nodes, k);
        let weight = if x == 0.0 { weight / 2.0 } else { weight };
        let polynomials = basis.polynomials(x);
        let test = basis.row(&basis.phi, &polynomials).map(|phi| weight * phi);
        let mut trial = basis.row(&basis.integrals, &polynomials);
        (1..r).step_by(2).for_each(|i| trial[i] -= ends[i]);
        for i in 0..r {
            modal.mean[i] += if i % 2 == 0 { 2.0 * test[i] } else { 0.0 };
            for j in (1 - i % 2..r).step_by(2) {
                modal.skew[i][j] += 2.0 * test[i] * trial[j];
            }
        }
        *pair = Pair {
            offset: x / 2.0,
            weight,
            test,
            trial,
        };
    }
    if is_exact {
        modal.make_conservative();
    }
    Ok((modal, count, basis))
}

/// `a`·`b`. Where some crate has enabled `nalgebra/std`, its own product picks instructions by the
/// processor, and so gives other bits.
fn product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let mut product = DMatrix::zeros(a.nrows(), b.ncols());
    for (mut column, factors) in product.column_iter_mut().zip(b.column_iter()) {
        for (k, &factor) in factors
            .iter()
            .enumerate()
            .filter(|(_, factor)| **factor != 0.0)
        {
            column.axpy(factor, &a.column(k), 1.0);
        }
    }
    product
}
