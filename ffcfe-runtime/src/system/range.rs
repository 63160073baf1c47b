//! Formulas whose intermediate values leave the range of `f64`.
//!
//! An exponential's tail may come at any node, so a kernel turns it into NaN, and that node is recomputed
//! in [`WideFloat`] numbers. Extreme units spoil powers without a trace, but stay: a check now and then
//! compares both types, and has every node recomputed if they disagree.

use crate::number::{Arr, Eight, Item, Len, Packed, WideFloat, largest, padded, widen};

/// A kernel of the constants, the time and some variables.
pub type Kernel<V> = fn(&[V], V, &[V], &mut [V]);

/// The constants that all points have in common.
pub trait SharedConstants {
    fn count(&self) -> usize;
    fn write(&self, constants: &mut [WideFloat]);
    /// Whether `f64` holds them all.
    fn fit(&self) -> bool;
}

#[cfg(feature = "alloc")]
impl SharedConstants for alloc::vec::Vec<WideFloat> {
    fn count(&self) -> usize {
        self.len()
    }

    fn write(&self, constants: &mut [WideFloat]) {
        constants.copy_from_slice(self);
    }

    fn fit(&self) -> bool {
        self.iter().all(|constant| constant.fits())
    }
}

/// A check also scales the state up and down by this, to see a limit before it is reached.
const MARGIN: f64 = 256.0;
/// No force is told apart from zero below this.
const LEAST_FORCE: f64 = 1e-260;
/// A larger constant may be the factor of a power that underflows.
const LARGEST_CONSTANT: f64 = 1e200;

/// A `kernel` with `C` constants, `I` inputs and `O` outputs at one point. The constants past the
/// `shared` ones are the point's `own`.
#[inline(never)]
pub fn evaluate_wide<C: Len, I: Len, O: Len>(
    kernel: Kernel<WideFloat>,
    shared: &dyn SharedConstants,
    own: &[f64],
    t: f64,
    y: &[f64],
    out: &mut [f64],
) {
    let (mut c, mut point) = (
        Arr::<C, WideFloat>::default(),
        Arr::<I, WideFloat>::default(),
    );
    let mut values = Arr::<O, WideFloat>::default();
    let (front, back) = c.split_at_mut(shared.count());
    shared.write(front);
    for (wide, &value) in back.iter_mut().zip(own).chain(point.iter_mut().zip(y)) {
        *wide = widen(value);
    }
    kernel(&c, widen(t), &point, &mut values);
    (out.iter_mut().zip(values.iter())).for_each(|(out, value)| *out = value.to_f64());
}

/// The same on each lane, with `W` constants of its own.
#[inline(always)]
pub fn recompute_wide<C: Len, W: Len, I: Len, O: Len, V: Packed>(
    kernel: Kernel<WideFloat>,
    shared: &dyn SharedConstants,
    (own, t, y): (&[V], V, &[V]),
    out: &mut [V],
) {
    #[cold]
    #[inline(never)]
    fn lanes<C: Len, W: Len, I: Len, O: Len>(
        kernel: Kernel<WideFloat>,
        shared: &dyn SharedConstants,
        width: usize,
        (own, t, y): (Arr<W, Eight>, Eight, Arr<I, Eight>),
    ) -> Arr<O, Eight> {
        let (mut out, mut values) = (Arr::<O, Eight>::default(), Arr::<O, f64>::default());
        for lane in 0..width {
            let own = mapped::<W, _, _>(&own, |lanes| lanes[lane]);
            let y = mapped::<I, _, _>(&y, |lanes| lanes[lane]);
            evaluate_wide::<C, I, O>(kernel, shared, &own, t[lane], &y, &mut values);
            (0..O::N).for_each(|at| out[at][lane] = values[at]);
        }
        out
    }
    // Copies, so that the caller's own arrays can stay in registers.
    let point = (mapped(own, padded), padded(t), mapped(y, padded));
    let values = lanes::<C, W, I, O>(kernel, shared, V::WIDTH, point);
    for at in 0..O::N {
        out[at] = t.read(&values[at], 0);
    }
}

#[inline(always)]
pub fn mapped<L: Len, A: Copy, B: Item + Default>(
    items: &[A],
    function: impl Fn(A) -> B,
) -> Arr<L, B> {
    let mut images = Arr::default();
    for at in 0..L::N {
        images[at] = function(items[at]);
    }
    images
}

/// Whether every node is recomputed. The solver gives such a run the portable code, so that the other
/// need not ask: the mere chance of a call costs its loops their registers.
#[inline(always)]
pub fn is_all_wide<V: Packed>(_like: V, is_wide: bool) -> bool {
    debug_assert!(!(V::IS_NATIVE && is_wide));
    !V::IS_NATIVE && is_wide
}

/// Whether a kernel's `outputs` have to be recomputed.
#[inline(always)]
pub fn may_be_wrong<V: Packed>(is_wide: bool, has_tails: bool, outputs: &[V]) -> bool {
    !outputs.is_empty() && (is_all_wide(outputs[0], is_wide) || has_tails && !are_finite(outputs))
}

#[inline(always)]
pub fn are_finite<V: Packed>(values: &[V]) -> bool {
    let mut sum = values[0];
    for at in 1..values.len() {
        sum = sum + values[at];
    }
    !V::any(!sum.abs().at_most(sum.number(f64::MAX)))
}

/// The sizes of the inputs at which a kernel has been checked lately. A check covers all within its margin, so a sum
/// needs one for only a few of its sites.
#[cfg(feature = "alloc")]
pub struct SeenSizes([u64; 256]);

#[cfg(feature = "alloc")]
impl Default for SeenSizes {
    fn default() -> Self {
        Self([0; 256])
    }
}

#[cfg(feature = "alloc")]
impl SeenSizes {
    /// Whether these `inputs` are new.
    #[inline(always)]
    pub fn insert<'a>(&mut self, inputs: impl Iterator<Item = &'a f64>) -> bool {
        // The sign and the exponent, without its last two bits: a factor of 16, which leaves as much of the margin.
        let hash = inputs.fold(1, |hash: u64, input| {
            (hash.rotate_left(10) ^ input.to_bits() >> 54).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        });
        core::mem::replace(&mut self.0[(hash >> 56) as usize], hash) != hash
    }
}

/// Whether a kernel with the constants `c` may give other results near `y` in `f64` than it should.
/// With tails, one that is not finite is recomputed anyway.
#[inline(never)]
pub fn leaves_range<C: Len, I: Len, O: Len>(
    kernels: (Kernel<f64>, Kernel<WideFloat>),
    (c, shared): (&[f64], &dyn SharedConstants),
    t: f64,
    y: &[f64],
    has_tails: bool,
) -> bool {
    // While a component is zero, only the constants show what its terms will do.
    if !shared.fit() || largest(c) > LARGEST_CONSTANT {
        return true;
    }
    [1.0, MARGIN, 1.0 / MARGIN].into_iter().any(|scale| {
        let point = mapped::<I, _, _>(y, |y| scale * y);
        let (mut found, mut right) = (Arr::<O, f64>::default(), Arr::<O, f64>::default());
        kernels.0(c, t, &point, &mut found);
        evaluate_wide::<C, I, O>(
            kernels.1,
            shared,
            &c[shared.count()..],
            t,
            &point,
            &mut right,
        );
        found
            .iter()
            .zip(right.iter())
            .any(|(found, right)| match found.is_finite() {
                true => (found - right).abs() > 1e-13 * found.abs() + LEAST_FORCE,
                false => !has_tails && right.is_finite(),
            })
    })
}
