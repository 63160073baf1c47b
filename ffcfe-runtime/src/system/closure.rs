//! A user's closures, called on slices.

use core::ops::{Index, IndexMut};

use super::{Container, Field, OdeSystem, SystemKind};
use crate::Error;
use crate::basics::{carve, convert};
use crate::number::{N, Real, scattered};
use crate::rows::Layout;

/// The matrix ∂f/∂y, for a closure to fill in: `jacobian[(i, j)]` is ∂fᵢ/∂yⱼ. It starts as zeros.
#[derive(Debug)]
pub struct Jacobian<'a> {
    entries: &'a mut [f64],
    len: usize,
}

impl Index<(usize, usize)> for Jacobian<'_> {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.len..][..self.len][column]
    }
}

impl IndexMut<(usize, usize)> for Jacobian<'_> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.len..][..self.len][column]
    }
}

/// Stands in for a Jacobian that was not supplied: finite differences give it when it is needed.
#[derive(Clone, Copy, Debug)]
pub struct NoJacobian;

/// A Jacobian closure, or none.
pub trait JacobianSource<View: ?Sized>: Sized {
    /// What the user gives for a closure `F` that goes with it.
    type With<F>;

    fn apart<F>(system: Self::With<F>) -> (F, Self);
    /// False if there is none.
    fn fill(&mut self, t: f64, y: &View, jacobian: &mut Jacobian<'_>) -> bool;
}

impl<View: ?Sized> JacobianSource<View> for NoJacobian {
    type With<F> = F;

    fn apart<F>(f: F) -> (F, Self) {
        (f, Self)
    }
    fn fill(&mut self, _: f64, _: &View, _: &mut Jacobian<'_>) -> bool {
        false
    }
}

impl<View: ?Sized, J: FnMut(f64, &View, &mut Jacobian<'_>)> JacobianSource<View> for J {
    type With<F> = (F, J);

    fn apart<F>(both: (F, J)) -> (F, J) {
        both
    }
    fn fill(&mut self, t: f64, y: &View, jacobian: &mut Jacobian<'_>) -> bool {
        self(t, y, jacobian);
        true
    }
}

/// The closures, and what it takes to show them a slice as a `Y`.
#[derive(Clone)]
pub struct Closure<T: Real, Y: Container<T>, F, J> {
    f: F,
    jacobian: J,
    buffers: Y::Buffers,
    len: usize,
    /// The longest state that gets a dense Jacobian. Longer ones only sweep.
    longest_dense: usize,
}

impl<T: Real, Y: Container<T>, F, J> Closure<T, Y, F, J> {
    pub fn new(f: F, jacobian: J, len: usize, longest_dense: usize) -> Self {
        Self {
            f,
            jacobian,
            buffers: Y::buffers(len),
            len,
            longest_dense,
        }
    }
}

impl<T: Real, Y: Container<T>, F, J> OdeSystem for Closure<T, Y, F, J>
where
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: JacobianSource<Y::View>,
{
    fn slope(&mut self, _: Layout, t: f64, y: &[f64], dy: &mut [f64], mut scratch: &mut [f64]) {
        if let Some((y, dy)) = T::unconverted(y, dy) {
            dy.fill(T::default());
            return self.evaluate(t, y, dy);
        }
        let [state, slope] = [(); 2].map(|()| carve(&mut scratch, y.len()));
        convert(y, state);
        slope.fill(T::default());
        self.evaluate(t, state, slope);
        convert(slope, dy);
    }

    fn rounding(
        &mut self,
        layout: Layout,
        at: (f64, &[f64]),
        errors: &[f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> u64 {
        sensitivity(self, (layout, T::EPSILON), at, errors, out, scratch)
    }

    fn jacobian(
        &mut self,
        t: f64,
        y: &[f64],
        entries: &mut [f64],
        mut scratch: &mut [f64],
    ) -> bool {
        let len = y.len();
        let [state, unused] = [(); 2].map(|()| carve(&mut scratch, len));
        convert(y, state);
        Y::lend(&mut self.buffers, state, unused, |y, _| {
            self.jacobian.fill(t, y, &mut Jacobian { entries, len })
        })
    }
}

impl<T: Real, Y: Container<T>, F, J> Field for Closure<T, Y, F, J>
where
    F: FnMut(f64, &Y::View, &mut Y::View),
    J: JacobianSource<Y::View>,
{
    type Number = T;
    type Given = J::With<F>;
    type Moments = N<0>;
    const KIND: SystemKind = SystemKind::closure::<T>();

    fn len(&self) -> usize {
        self.len
    }

    fn allows_newton(&self) -> bool {
        self.len <= self.longest_dense
    }

    fn set_system(&mut self, system: Self::Given) -> Result<(), Error> {
        (self.f, self.jacobian) = J::apart(system);
        Ok(())
    }

    #[inline(always)]
    fn evaluate(&mut self, t: f64, y: &[T], dy: &mut [T]) {
        Y::lend(&mut self.buffers, y, dy, |y, dy| (self.f)(t, y, dy));
    }
}

/// What errors in its arguments do to a closure. Its own cancellations, as in 1 − eˣ, do not show.
///
/// The errors are magnified, so that the difference is not itself rounding, and a jump of f adds little to it.
fn sensitivity(
    system: &mut dyn OdeSystem,
    (layout, epsilon): (Layout, f64),
    (t, y): (f64, &[f64]),
    errors: &[f64],
    out: &mut [f64],
    mut scratch: &mut [f64],
) -> u64 {
    const MAGNIFICATION: f64 = 1024.0;
    const PATTERNS: usize = 2;
    let [point, base, moved] = [(); 3].map(|()| carve::<f64>(&mut scratch, y.len()));
    system.slope(layout, t, y, base, scratch);
    out.fill(0.0);
    for pattern in 0..PATTERNS {
        for at in 0..y.len() {
            point[at] =
                y[at] + MAGNIFICATION * epsilon * errors[at] * scattered(PATTERNS * at + pattern);
        }
        system.slope(
            layout,
            t + MAGNIFICATION * f64::EPSILON * t,
            point,
            moved,
            scratch,
        );
        for at in (0..y.len()).filter(|&at| (moved[at] - base[at]).is_finite()) {
            out[at] = out[at].max((moved[at] - base[at]).abs() / (MAGNIFICATION * epsilon));
        }
    }
    PATTERNS as u64 + 1
}
