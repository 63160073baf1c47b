//! What the compiler derives about a Hamiltonian that is a sum over sites.

use core::ops::Range;

use super::{Method, Monitored, Numbers, Properties};
use crate::Error;
use crate::number::{Len, Value, WideFloat};
use crate::operator::Operator;

/// A Hamiltonian on indexed variables, together with its method.
pub trait Lattice: Method + Clone {
    /// A hash of the formula and the variables, the same in every release.
    const FINGERPRINT: u64;
    /// What kind of H it is.
    const PROPERTIES: Properties;

    /// Declares the sizes, params, arrays and terms to `model`.
    fn describe<N: Numbers>(
        &self,
        numbers: N,
        model: &mut impl Declare<N::Value>,
    ) -> Result<(), Error>;
}

/// What a [`Lattice`] describes itself to, with its constants as `V`s.
pub trait Declare<V> {
    /// A size that is set at run time.
    fn size(&mut self, name: &'static str, value: usize) -> Result<i128, Error>;
    /// A param.
    fn param(&mut self, name: &'static str, value: f64) -> Result<(), Error>;
    /// A per-site param, with the length of each axis.
    fn site_param(
        &mut self,
        name: &'static str,
        values: &[f64],
        shape: &[i128],
    ) -> Result<(), Error>;
    /// A list of indices.
    fn list(&mut self, name: &'static str, values: &[usize], shape: &[i128]) -> Result<(), Error>;
    /// The state's next array.
    fn array(&mut self, name: &'static str, shape: &[i128]) -> Result<(), Error>;
    /// The entry of a list at i = 0.
    fn entry(&self, index: &Index<'_>) -> Result<i128, Error>;
    /// Begins a sum over sites. Its `numbers` are the constants that all sites share, and then the
    /// coefficient of each slot.
    fn term<M: Method, K: Term>(&mut self, numbers: &[V]) -> Result<(), Error>;
    /// Gives back the range of one of its outer indices, unless that is too long.
    fn rows(&mut self, range: Range<i128>) -> Result<Range<i128>, Error>;
    /// Its sites at one value of those.
    fn row(&mut self, row: &SumRow<'_>) -> Result<(), Error>;
    /// The term `factor`·xᵀAx of H, where x is an array.
    fn quadratic(
        &mut self,
        name: &'static str,
        operator: &Operator,
        array: usize,
        factor: V,
    ) -> Result<(), Error>;
}

/// One site's share V(t, z) of H, where each zₖ is a linear form of the state.
///
/// `c` holds the shared constants, then the value of each of [`SumRow::site_values`]. Outputs arrive
/// filled with zeros, and matrices are row-major.
///
/// A force F is a term with V = 0, whose "gradient" is −F in the form of the coordinate that it pushes.
/// Its "Hessian" is the derivative of that, and so not symmetric.
pub trait Term: Monitored + 'static {
    /// The length of z.
    type Forms: Len;
    /// The length of `c`.
    type Constants: Len;
    /// How many of those are site values.
    type SiteValues: Len;
    /// The entries that all forms read.
    type Slots: Len;
    /// What is known of each at any sizes.
    const SLOTS: &'static [SlotKind];
    /// Whether each site value changes along a row.
    const VALUES_MOVE: &'static [bool];
    /// Whether V is ½ zᵀKz with K the [`Self::stiffness`], and nothing else.
    const QUADRATIC: bool;
    /// As [`Properties::has_tails`], for this term alone.
    const HAS_TAILS: bool;

    /// V.
    fn energy<V: Value>(c: &[V], t: V, z: &[V]) -> V;
    /// As [`System::terms`](super::System::terms).
    fn terms<V: Value>(_c: &[V], _t: V, _z: &[V], _out: &mut [V]) {}
    /// ∂V/∂z.
    fn gradient<V: Value>(c: &[V], t: V, z: &[V], gradient: &mut [V]);
    /// ∂²V/∂z².
    fn hessian(c: &[WideFloat], t: WideFloat, z: &[WideFloat], hessian: &mut [WideFloat]);
    /// The part of the Hessian that depends on neither t nor z.
    fn stiffness(c: &[f64], stiffness: &mut [f64]);
}

/// An entry of the state that a form reads.
#[derive(Clone, Copy, Debug)]
pub struct SlotKind {
    /// That form.
    pub form: usize,
    /// Its coefficient if that is 1 or −1; else 0.
    pub sign: i8,
    /// Whether it is a momentum.
    pub is_momentum: bool,
    /// Whether it changes along a row.
    pub moves: bool,
    /// It lies `shift` entries past the slot `anchor`, as the components of a vector do. An anchor is its own.
    pub anchor: usize,
    /// See `anchor`.
    pub shift: usize,
    /// The entries that the anchor's slots span, so that one check of the bounds serves them all.
    pub span: usize,
}

/// The sites of a [`Term`] along its innermost index i. A term outside any `sum` has the range `0..1`.
#[derive(Debug)]
pub struct SumRow<'a> {
    /// The values of i.
    pub range: Range<i128>,
    /// The entry of the variables' arrays that each slot reads.
    pub slots: &'a [Index<'a>],
    /// What else changes from site to site.
    pub site_values: &'a [SiteValue<'a>],
}

/// An entry of an array that is stored row by row.
#[derive(Clone, Copy, Debug)]
pub struct Index<'a> {
    /// The array, counted among those of its kind in the order of declaration.
    pub array: usize,
    /// Its place on each axis.
    pub axes: &'a [Axis],
}

/// The number `stride`·i + `offset`, reduced into `0..modulus` if there is one. The stride is the same
/// in every row.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// The factor of i.
    pub stride: i128,
    /// The number at i = 0.
    pub offset: i128,
    /// The period.
    pub modulus: Option<i128>,
}

/// A number that depends on the site.
#[derive(Clone, Copy, Debug)]
pub enum SiteValue<'a> {
    /// An index itself, with no period.
    Whole(Axis),
    /// An entry of a per-site param.
    Param(Index<'a>),
}
