//! What both derivations give.

use super::expression::Product;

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
