//! The choice of a way to solve (I − μA) w = ρ, from the pattern of A.

use super::model::Model;
#[cfg(feature = "fft")]
use crate::newton::shifted::Circulant;
use crate::newton::shifted::{Entries, Skyline};
#[cfg(feature = "fft")]
use crate::operator::{Shape, Transform};

/// The most entries in a row of a band that is as cheap as the rest of a sweep.
const NARROW: usize = 24;

/// The most entries within any band, and within a wide one of a grid or a network. Its cost would
/// outgrow the sites.
const MAX_BAND: usize = 1 << 24;
const MAX_SPATIAL_BAND: usize = 1 << 18;

/// The most numbers at each site of a grid that is solved by FFT.
#[cfg(feature = "fft")]
const MAX_CHANNELS: usize = 12;

#[derive(Clone)]
pub enum Solver {
    Sparse(Skyline),
    #[cfg(feature = "fft")]
    Fourier(Circulant),
}

impl Solver {
    /// For the entries of `pattern` among `len` unknowns. None if there is no quick way.
    pub fn new(
        model: &Model,
        len: usize,
        r: usize,
        pattern: &Entries<'_>,
        is_linear: bool,
    ) -> Option<Self> {
        let band =
            |most: usize| Skyline::new(len, r, pattern, most.min(MAX_BAND)).map(Self::Sparse);
        let widest = if model.is_spatial() {
            MAX_SPATIAL_BAND.max(NARROW * len)
        } else {
            MAX_BAND
        };
        #[cfg(feature = "fft")]
        {
            let fourier = |transform: &Transform| {
                let width = model.arrays[0].span.len() / transform.len();
                Self::Fourier(Circulant::new(
                    transform,
                    len / (width * transform.len()),
                    width,
                    r,
                ))
            };
            if let Some(transform) = multiplier(model) {
                return Some(fourier(transform));
            }
            if let Some(grid) = periodic_grid(model, len) {
                // Newton's matrix is not the same at every site, so a band serves it better.
                let band = band(if is_linear { NARROW * len } else { widest });
                return band.or_else(|| Some(fourier(&Transform::new(grid))));
            }
        }
        _ = is_linear;
        band(widest)
    }

    /// What it adds to a sweep, in sweeps of a polynomial step; 0 if that is little.
    pub fn work(&self) -> f64 {
        match self {
            Self::Sparse(skyline) if skyline.band() <= NARROW => 0.0,
            Self::Sparse(skyline) => skyline.band() as f64 / 16.0,
            #[cfg(feature = "fft")]
            Self::Fourier(_) => 2.0,
        }
    }
}

/// The transform of a Fourier operator, if H has one.
#[cfg(feature = "fft")]
fn multiplier(model: &Model) -> Option<&Transform> {
    model
        .quadratics
        .iter()
        .find_map(|term| term.operator.transform.as_ref())
}

/// The leading axes of all arrays, if they share them and those are periodic.
#[cfg(feature = "fft")]
fn periodic_grid(model: &Model, unknowns: usize) -> Option<Shape> {
    let shape = model.arrays[0].shape;
    let axes = model.periodic_axes.trailing_ones() as usize;
    let is_grid = axes > 1 && unknowns > 0 && model.arrays.iter().all(|array| array.shape == shape);
    is_grid
        .then(|| shape.leading(axes))
        .filter(|grid| unknowns <= MAX_CHANNELS * grid.entries())
}
