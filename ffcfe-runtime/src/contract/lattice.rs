//! What the compiler derives about a Hamiltonian that is a sum over sites.

use core::ops::Range;

use super::{Method, Traits};
use crate::Error;
use crate::number::{Len, Value, Vast};
use crate::operator::Operator;

/// A Hamiltonian on indexed variables, together with its method.
pub trait Lattice: Method {
    /// A hash of the formula and the variables, the same in every release.
    const FINGERPRINT: u64;
    /// What kind of H it is.
    const TRAITS: Traits;

    /// Declares the sizes, params, arrays and terms to `model`.
    fn describe(&self, model: &mut impl Declare) -> Result<(), Error>;
}

/// What a [`Lattice`] describes itself to.
pub trait Declare {
    /// A size that is set at run time.
    fn size(&mut self, name: &'static str, value: usize) -> Result<i128, Error>;
    /// A param.
    fn param(&mut self, name: &'static str, value: f64) -> Result<(), Error>;
    /// A per-site param.
    fn site_param(&mut self, name: &'static str, values: &[f64], len: i128) -> Result<(), Error>;
    /// The state's next array.
    fn array(&mut self, name: &'static str, len: i128) -> Result<(), Error>;
    /// A sum over sites in H.
    fn term<M: Method, K: Term>(&mut self, sum: &Sum<'_>) -> Result<(), Error>;
    /// The term `factor`·xᵀAx of H, where x is an array.
    fn quadratic(
        &mut self,
        name: &'static str,
        operator: &Operator,
        array: usize,
        factor: Vast,
    ) -> Result<(), Error>;
}

/// One site's share V(t, z) of H, where each zₖ is a linear form of the state.
///
/// `c` holds [`Sum::constants`], then the value of each of [`Sum::site_values`]. Outputs arrive
/// filled with zeros, and matrices are row-major.
pub trait Term: 'static {
    /// The length of z.
    type Forms: Len;
    /// The length of `c`.
    type Constants: Len;
    /// How many of those are site values.
    type SiteValues: Len;
    /// The entries that all forms read.
    type Slots: Len;
    /// The form of each.
    const FORMS: &'static [usize];
    /// Whether V is ½ zᵀKz with K the [`Self::stiffness`], and nothing else.
    const QUADRATIC: bool;
    /// As [`Traits::has_tails`], for this term alone.
    const HAS_TAILS: bool;

    /// V.
    fn energy<V: Value>(c: &[V], t: V, z: &[V]) -> V;
    /// As [`System::terms`](super::System::terms).
    fn terms<V: Value>(_c: &[V], _t: V, _z: &[V], _out: &mut [V]) {}
    /// ∂V/∂z.
    fn gradient<V: Value>(c: &[V], t: V, z: &[V], gradient: &mut [V]);
    /// ∂²V/∂z².
    fn hessian(c: &[Vast], t: Vast, z: &[Vast], hessian: &mut [Vast]);
    /// The part of the Hessian that depends on neither t nor z.
    fn stiffness(c: &[f64], stiffness: &mut [f64]);
}

/// Where a [`Term`] is summed, and on what. A term outside any `sum` has the range `0..1`.
#[derive(Debug)]
pub struct Sum<'a> {
    /// The values of the site index i.
    pub range: Range<i128>,
    /// What is the same at every site.
    pub constants: &'a [Vast],
    /// What changes from site to site.
    pub site_values: &'a [SiteValue],
    /// Each form, as coefficients times entries of the variables' arrays.
    pub forms: &'a [&'a [(Vast, Index)]],
}

/// The entry `stride`·i + `offset` of an array, reduced into `0..modulus` if there is one.
#[derive(Clone, Copy, Debug)]
pub struct Index {
    /// The array, counted in the order of declaration.
    pub array: usize,
    /// The factor of i.
    pub stride: i128,
    /// The entry at i = 0.
    pub offset: i128,
    /// The period.
    pub modulus: Option<i128>,
}

/// A number that depends on the site.
#[derive(Clone, Copy, Debug)]
pub enum SiteValue {
    /// The site index i itself.
    Site,
    /// An entry of a per-site param; [`Index::array`] counts the per-site params.
    Param(Index),
}
