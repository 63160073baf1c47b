//! The frequencies of a system's linearisation: the imaginary parts of its Jacobian's eigenvalues.

use crate::basics::{check_state, convert};
use crate::contract::System;
use crate::fields::Compiled;
use crate::linalg::{Complex, eigen};
use crate::number::{Arr, Len, Times};
use crate::{Error, InitialState};

/// One frequency for each pair ±λ of eigenvalues at `y` and t = 0, ascending.
pub fn system_frequencies<S: System, const D: usize, const HALF: usize>(
    system: &S,
    y: impl InitialState<S::Scalar, D>,
) -> Result<[f64; HALF], Error> {
    check_state(y.components(), S::Dim::N)?;
    let (mut point, mut jacobian) = (
        Arr::<S::Dim, f64>::default(),
        Arr::<Times<S::Dim, S::Dim>, f64>::default(),
    );
    convert(y.components(), &mut point);
    S::jacobian(
        &Compiled::new(system)?.constants,
        0.0,
        &point,
        &mut jacobian,
    );
    let mut matrix = Arr::<Times<S::Dim, S::Dim>, Complex>::default();
    matrix
        .iter_mut()
        .zip(jacobian.iter())
        .for_each(|(entry, &value)| *entry = value.into());
    let upper = upper_half(&mut matrix, &mut point)?;
    Ok(core::array::from_fn(|k| upper[k]))
}

/// As [`system_frequencies`].
#[cfg(feature = "alloc")]
pub fn lattice_frequencies<L: crate::contract::Lattice>(
    system: &L,
    y: impl crate::basics::Components<L::Scalar>,
) -> Result<alloc::vec::Vec<f64>, Error> {
    /// The eigenvalues cost the cube of the length.
    const LONGEST: f64 = 1024.0;

    let model = crate::sweeps::lattice::Model::of(system, y.components().len())?;
    check_state(y.components(), y.components().len())?;
    let mut point: alloc::vec::Vec<f64> = y
        .components()
        .iter()
        .map(|&value| crate::Real::to_f64(value))
        .collect();
    Error::unless_within(
        "the length of a state whose frequencies are sought",
        point.len() as f64,
        LONGEST,
    )?;
    let mut matrix = model.dense_jacobian(&point);
    upper_half(&mut matrix, &mut point).map(<[f64]>::to_vec)
}

fn upper_half<'a>(matrix: &mut [Complex], values: &'a mut [f64]) -> Result<&'a [f64], Error> {
    let n = values.len();
    let is_finite = matrix.iter().all(|entry| entry.is_finite());
    Error::unless(
        is_finite && eigen::triangularise(matrix, n),
        "the Jacobian at y",
        f64::NAN,
        "finite",
    )?;
    for (k, value) in values.iter_mut().enumerate() {
        *value = matrix[k * n + k].im;
    }
    values.sort_unstable_by(f64::total_cmp);
    let upper = &mut values[n - n / 2..];
    upper.iter_mut().for_each(|value| *value = value.max(0.0));
    Ok(upper)
}
