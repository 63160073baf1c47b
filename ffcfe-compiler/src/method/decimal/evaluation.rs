//! A(τ, σ), P(τ, σ) and lᵢ(τ) at one point.

use crate::method::error::MethodError;
use crate::method::exact::Exact;
use crate::method::space::Space;

use super::digits::{Run, settle};
use super::kernel::{Interpolants, phi, psi};

/// The paper's coefficients at one point, as decimals whose every digit is right.
///
/// ```
/// use ffcfe_codegen::{Evaluation, Family, Space};
///
/// let space = Space::new(Family::Tf, 2)?;
/// let values = Evaluation::new(&space, &"1/2".parse()?, &"0.3".parse()?, &"0.71".parse()?, 12)?;
/// assert_eq!(values.a, "0.0338565265639");
/// # Ok::<(), ffcfe_codegen::MethodError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluation {
    /// A(τ, σ).
    pub a: String,
    /// P(τ, σ).
    pub p: String,
    /// l₁(τ), …, lᵣ₊₁(τ), or `None` if ν is a pole of the interpolants.
    pub l: Option<Vec<String>>,
}

impl Evaluation {
    /// The values, rounded to `digits` significant digits.
    ///
    /// # Errors
    /// Unless τ and σ lie in [0, 1], `digits` is from 1 to 200, and ν is in the range of
    /// [`Tables::new`](crate::Tables::new).
    pub fn new(
        space: &Space,
        nu: &Exact,
        tau: &Exact,
        sigma: &Exact,
        digits: usize,
    ) -> Result<Self, MethodError> {
        tau.check_unit_interval("tau")?;
        sigma.check_unit_interval("sigma")?;
        let ((), values) = settle(space, nu, &[tau, sigma], digits, |basis, target| {
            let scale = basis.scale;
            let tau = [tau.centered(scale)];
            let test = phi(basis, &[sigma.centered(scale)]).concat();
            let psi_tau = psi(basis, &tau);
            let kernels = [&psi_tau, &phi(basis, &tau)].map(|row| scale.dot(&row[0], &test));
            let l = Interpolants::new(basis, target).map(|l| l.at(&psi_tau).concat());
            let at_pole = l.is_none();
            let values = kernels.into_iter().chain(l.unwrap_or_default()).collect();
            Run {
                layout: (),
                values,
                at_pole,
            }
        })?;
        let l = (values.len() > 2).then(|| values[2..].to_vec());
        Ok(Self {
            a: values[0].clone(),
            p: values[1].clone(),
            l,
        })
    }
}
