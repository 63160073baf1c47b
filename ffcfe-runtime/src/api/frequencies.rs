//! The frequencies of a system's linearisation: the imaginary parts of its Jacobian's eigenvalues.

use crate::basics::{check_state, convert};
use crate::contract::System;
use crate::linalg::{Complex, eigen};
use crate::number::{Arr, Times};
use crate::system::Compiled;
use crate::{Error, InitialState};
#[cfg(feature = "alloc")]
use {
    crate::basics::Components, crate::contract::Lattice, crate::lattice::Model, alloc::vec,
    alloc::vec::Vec,
};

/// One frequency for each pair ±λ of eigenvalues at `y` and t = 0, ascending.
pub fn system_frequencies<S: System, const D: usize, const HALF: usize>(
    system: &S,
    y: impl InitialState<S::Scalar, D>,
) -> Result<[f64; HALF], Error> {
    let frequencies = all_frequencies(system, y.components())?;
    Ok(core::array::from_fn(|k| frequencies[D - HALF + k]))
}

pub(super) fn largest_frequency<S: System>(system: &S, y: &[S::Scalar]) -> Result<f64, Error> {
    all_frequencies(system, y).map(|all| all[all.len() - 1])
}

fn all_frequencies<S: System>(system: &S, y: &[S::Scalar]) -> Result<Arr<S::Dim, f64>, Error> {
    let mut point = Arr::<S::Dim, f64>::default();
    check_state(y, point.len())?;
    convert(y, &mut point);
    let mut jacobian = Arr::<Times<S::Dim, S::Dim>, f64>::default();
    Compiled::new(system)?.derivatives(0.0, &point, &mut jacobian);
    let mut matrix = Arr::<Times<S::Dim, S::Dim>, Complex>::default();
    upper_half(&jacobian, &mut matrix, &mut point)?;
    Ok(point)
}

/// As [`system_frequencies`].
#[cfg(feature = "alloc")]
pub fn lattice_frequencies<L: Lattice>(
    system: &L,
    y: impl Components<L::Scalar>,
) -> Result<Vec<f64>, Error> {
    /// The eigenvalues cost the cube of the length.
    const LONGEST: f64 = 1024.0;

    let y = y.components();
    let what = "the length of a state whose frequencies are sought";
    let model = Model::of(system, y.len())?;
    check_state(y, y.len())?;
    Error::unless_within(what, y.len() as f64, LONGEST)?;
    let mut point = vec![0.0; y.len()];
    let mut matrix = vec![Complex::ZERO; y.len().pow(2)];
    convert(y, &mut point);
    upper_half(&model.dense_jacobian(&point), &mut matrix, &mut point).map(<[f64]>::to_vec)
}

/// Works in `matrix`, and leaves the result in `values`.
fn upper_half<'a>(
    jacobian: &[f64],
    matrix: &mut [Complex],
    values: &'a mut [f64],
) -> Result<&'a [f64], Error> {
    let n = values.len();
    let name = "the Jacobian at y";
    for (entry, &value) in matrix.iter_mut().zip(jacobian) {
        Error::unless_finite(name, value)?;
        *entry = value.into();
    }
    let is_solved = eigen::triangularise(matrix, n);
    Error::unless(
        is_solved,
        name,
        f64::NAN,
        "one whose eigenvalues can be found",
    )?;
    (0..n).for_each(|k| values[k] = matrix[k * n + k].im.max(0.0));
    values.sort_unstable_by(f64::total_cmp);
    Ok(&values[n - n / 2..])
}
