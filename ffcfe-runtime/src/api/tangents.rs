//! Derivatives of a run: tangents, Jacobians and Lyapunov exponents.

use alloc::vec::Vec;

use super::{Problem, Stepper};
use crate::Error;
use crate::variational::{Differentiable, Tangents};

impl<P: Problem> Stepper<P> {
    /// As [`Self::advance_to`], and moves each of the `tangents` with the state.
    ///
    /// With a fixed step they follow the exact derivative of the steps. An adaptive run holds the error of each
    /// step to its tolerance, relative to a tangent's largest component in balanced units.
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
        let mut moved = self.tangents(t, Some(tangents.len()), |k, at| tangents[k].as_ref()[at])?;
        let result = self.follow(t, &mut moved);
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
        let units = self.tangents(t, Some(self.components().len()), |k, at| f64::from(k == at))?;
        self.jacobian(t, units)
    }

    /// Advances to `t`, and returns ∂yᵢ(t)/∂θⱼ as `[i][j]`, with the present state held. The θⱼ are the params that
    /// are not arrays, in the order of their declaration. A closure has none.
    ///
    /// # Errors
    /// As [`Self::advance_tangents`].
    pub fn param_jacobian(&mut self, t: f64) -> Result<Vec<Vec<f64>>, Error> {
        let zeros = self.tangents(t, None, |_, _| 0.0)?;
        self.jacobian(t, zeros)
    }

    /// Advances to `t`, and returns the `count` largest Lyapunov exponents over that time, descending.
    ///
    /// Those of a regular orbit tend to zero as ln(t)/t.
    ///
    /// # Errors
    /// As [`Self::advance_tangents`]; also if `t` is the present time, or `count` exceeds the state's length.
    pub fn lyapunov(&mut self, t: f64, count: usize) -> Result<Vec<f64>, Error> {
        let mut tangents = self.orthonormal_tangents(t, count)?;
        self.follow(t, &mut tangents)?;
        tangents.exponents(t)
    }

    /// So many, for a run to `t`.
    pub(super) fn orthonormal_tangents(&mut self, t: f64, count: usize) -> Result<Tangents, Error> {
        Error::unless(
            count <= self.components().len(),
            "count",
            count as f64,
            "at most the length of the state",
        )?;
        Error::unless(t != self.time(), "t", t, "different from the present time")?;
        let mut tangents = self.tangents(t, Some(count), |_, _| 0.0)?;
        tangents.keep_orthonormal();
        Ok(tangents)
    }

    fn tangents(
        &mut self,
        t: f64,
        count: Option<usize>,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Tangents, Error> {
        let kernel = self.solver.get_mut().kernel.derivatives(count.is_none());
        Tangents::new(&mut self.integrator().0, kernel, t, (count, &entry))
    }

    fn jacobian(&mut self, t: f64, mut tangents: Tangents) -> Result<Vec<Vec<f64>>, Error> {
        self.follow(t, &mut tangents)?;
        let len = self.components().len();
        let columns = tangents.vectors();
        Ok((0..len)
            .map(|i| columns.iter().skip(i).step_by(len).copied().collect())
            .collect())
    }

    /// Steps to `t` with the `tangents`.
    fn follow(&mut self, t: f64, tangents: &mut Tangents) -> Result<(), Error> {
        let rejected = self.stats().rejected;
        let result = self.run(|run, _| tangents.advance_to(run, t));
        // The only step may have been taken back.
        if self.stats().rejected != rejected {
            self.events.restart();
        }
        result
    }
}
