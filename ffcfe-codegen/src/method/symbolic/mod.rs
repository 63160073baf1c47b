//! A(τ, σ), P(τ, σ) and the lᵢ(τ) as formulas, derived in exact arithmetic.

mod closed;
mod exponential;
mod expression;
mod factor;
mod polynomial;
mod taylor;

pub(crate) use expression::{Factor, Product, Symbol};

use super::{MethodError, Space};

/// The length of a series grows like the fourth power of its order.
const MAX_ORDER: usize = 60;

/// The paper's coefficients as formulas in τ, σ and ν.
///
/// ```
/// use ffcfe_codegen::{Family, Formulas, Notation, Space};
///
/// let series = Formulas::taylor(&Space::new(Family::Tf, 3)?, 4)?;
/// assert!(series.render(Notation::Mathematica).contains("nu^4"));
/// # Ok::<(), ffcfe_codegen::MethodError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Formulas {
    pub(crate) a: Product,
    pub(crate) p: Product,
    pub(crate) l: Vec<Product>,
}

impl Formulas {
    /// The closed forms. They hold for ν ≠ 0, and lose digits to cancellation near it.
    pub fn closed(space: &Space) -> Self {
        // Without ν, the first term of the series is all there is, and it is already multiplied out.
        if space.is_fitted() {
            closed::derive(space)
        } else {
            taylor::derive(space, 0)
        }
    }

    /// The Taylor series in ν through the power `order`, with exact coefficients.
    ///
    /// # Errors
    /// If `order` is more than 60.
    pub fn taylor(space: &Space, order: usize) -> Result<Self, MethodError> {
        if order > MAX_ORDER {
            return Err(MethodError::limit(
                "the order of a series",
                format!("at most {MAX_ORDER}"),
            ));
        }
        Ok(taylor::derive(space, order))
    }
}
