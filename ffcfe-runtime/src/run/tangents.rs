//! Derivatives of a run: tangents, Jacobians and Lyapunov exponents.

use alloc::vec;
use alloc::vec::Vec;

use super::{Problem, Stepper};
use crate::Error;
use crate::number::Value;
use crate::step::Tangents;

impl<P: Problem> Stepper<P> {
    /// As [`Self::advance_to`], and moves each of the `tangents` with the state.
    ///
    /// With a fixed step they follow the exact derivative of the steps. An adaptive run holds the error of each
    /// step to its tolerance, relative to a tangent's largest component.
    ///
    /// # Errors
    /// As [`Self::advance_to`], and then the tangents belong to the time that was reached; also if one grows past
    /// 1e250, has another length than the state or is not finite. [`Error::ForceJumps`].
    pub fn advance_tangents(
        &mut self,
        t: f64,
        tangents: &mut [impl AsRef<[f64]> + AsMut<[f64]>],
    ) -> Result<(), Error> {
        let len = self.components().len();
        tangents
            .iter()
            .try_for_each(|tangent| Error::unless_length("tangent", len, tangent.as_ref().len()))?;
        let mut moved = self.tangents(Some(tangents.len()), |k, at| tangents[k].as_ref()[at])?;
        let result = self.carry(t, &mut moved, |_| {});
        for (tangent, moved) in tangents.iter_mut().zip(moved.vectors().chunks(len)) {
            tangent.as_mut().copy_from_slice(moved);
        }
        result
    }

    /// Advances to `t`, and returns ∂yᵢ(t)/∂yⱼ(now) as `[i][j]`.
    ///
    /// # Errors
    /// As [`Self::advance_tangents`]; also for a state of more than 2048 components.
    pub fn flow_jacobian(&mut self, t: f64) -> Result<Vec<Vec<f64>>, Error> {
        let units = self.tangents(Some(self.components().len()), |k, at| f64::from(k == at))?;
        self.jacobian(t, units)
    }

    /// Advances to `t`, and returns ∂yᵢ(t)/∂θⱼ as `[i][j]`, with the present state held. The θⱼ are the params that
    /// are not arrays, in the order of their declaration. A closure has none.
    ///
    /// # Errors
    /// As [`Self::advance_tangents`].
    pub fn param_jacobian(&mut self, t: f64) -> Result<Vec<Vec<f64>>, Error> {
        let zeros = self.tangents(None, |_, _| 0.0)?;
        self.jacobian(t, zeros)
    }

    /// Advances to `t`, and returns the `count` largest Lyapunov exponents over that time, descending.
    ///
    /// Those of a regular orbit tend to zero as ln(t)/t.
    ///
    /// # Errors
    /// As [`Self::advance_tangents`]; also if `t` is the present time, or `count` exceeds the state's length.
    pub fn lyapunov(&mut self, t: f64, count: usize) -> Result<Vec<f64>, Error> {
        let (len, duration) = (self.components().len(), (t - self.time()).abs());
        Error::unless(
            count <= len,
            "count",
            count as f64,
            "at most the length of the state",
        )?;
        Error::unless(duration != 0.0, "t", t, "another than the present time")?;
        let mut tangents = self.tangents(Some(count), |k, at| {
            libm::sin(libm::pow((k * len + at + 1) as f64, 2.0))
        })?;
        pair_up(tangents.vectors(), len);
        // Each exponent's sum, and the growth that it does not hold yet.
        let mut growths = vec![(0.0, 1.0); count];
        self.carry(t, &mut tangents, |vectors| {
            for (k, (sum, growth)) in growths.iter_mut().enumerate() {
                let (earlier, vector) = vectors[..(k + 1) * len].split_at_mut(k * len);
                *growth *= orthonormalise(vector, earlier);
                if !(1e-50..1e50).contains(growth) {
                    *sum += Value::ln(core::mem::replace(growth, 1.0));
                }
            }
        })?;
        let mut exponents = Vec::from_iter(
            growths
                .into_iter()
                .map(|(sum, growth)| (sum + Value::ln(growth)) / duration),
        );
        exponents.sort_by(|a, b| b.total_cmp(a));
        match exponents.iter().all(|exponent| exponent.is_finite()) {
            true => Ok(exponents),
            false => Err(Error::NotFinite { time: t }),
        }
    }

    fn tangents(
        &mut self,
        count: Option<usize>,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Tangents<P::Engine>, Error> {
        let len = self.components().len();
        Tangents::new(&self.pilot.get_mut().crew.driver, len, count, entry)
    }

    fn jacobian(
        &mut self,
        t: f64,
        mut tangents: Tangents<P::Engine>,
    ) -> Result<Vec<Vec<f64>>, Error> {
        self.carry(t, &mut tangents, |_| {})?;
        let (len, columns) = (self.components().len(), tangents.vectors());
        Ok((0..len)
            .map(|i| columns.iter().skip(i).step_by(len).copied().collect())
            .collect())
    }

    /// Steps to `t`, and shows the `tangents` to `visit` after each step.
    fn carry(
        &mut self,
        t: f64,
        tangents: &mut Tangents<P::Engine>,
        mut visit: impl FnMut(&mut [f64]),
    ) -> Result<(), Error> {
        self.head_for(t)?;
        let first = self.stats().steps;
        while !self.has_reached(t) {
            self.step_up_to(t, first)?;
            let result = self.pilot.get_mut().carry(&mut self.path, tangents);
            self.show();
            result?;
            visit(tangents.vectors());
        }
        // What is left is rounding.
        self.advance_to(t)
    }
}

/// Makes `vector` a unit vector at right angles to the `earlier` ones, and returns the length that was left of it.
fn orthonormalise(vector: &mut [f64], earlier: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for other in earlier.chunks(vector.len()) {
        let share = dot(vector, other);
        vector
            .iter_mut()
            .zip(other)
            .for_each(|(entry, other)| *entry -= share * other);
    }
    let length = Value::sqrt(dot(vector, vector));
    vector.iter_mut().for_each(|entry| *entry /= length);
    length
}

/// Makes the `vectors` orthonormal, and the k-th from the end J times the k-th of a whole basis. The exponents of a
/// symplectic map then pair up at any time, and not only in the limit.
fn pair_up(vectors: &mut [f64], len: usize) {
    let mut taken = Vec::new();
    for (k, vector) in vectors.chunks_mut(len).enumerate() {
        let is_even = len.is_multiple_of(2);
        if is_even && 2 * k >= len {
            vector.copy_from_slice(&taken[(2 * (len - 1 - k) + 1) * len..][..len]);
            continue;
        }
        // Twice, since they may be nearly dependent.
        (0..2).for_each(|_| _ = orthonormalise(vector, &taken));
        taken.extend_from_slice(vector);
        if is_even {
            let (q, p) = vector.split_at(len / 2);
            taken.extend(p.iter().copied().chain(q.iter().map(|q| -q)));
        }
    }
}
