//! A kernel's derivatives, in whichever range they need.

use crate::number::{Arr, Dual, Four, Len, Narrow, WideFloat, widen};
use crate::system::range::{Kernel, mapped, may_be_wrong};

/// The slopes that a `kernel` gives in [`WideFloat`] numbers, lane by lane. Its constants past the `shared` ones are
/// the point's `own`.
#[cold]
#[inline(never)]
fn slopes_wide<C: Len, I: Len, O: Len>(
    kernel: Kernel<Dual<WideFloat>>,
    shared: &[Dual<WideFloat>],
    (own, t, y): (&[Four], Four, [&[Four]; 2]),
) -> Arr<O, Four> {
    let zero = Dual::constant(WideFloat::ZERO);
    let mut slopes = Arr::<O, Four>::default();
    for lane in 0..t.len() {
        let own = own.iter().map(|value| Dual::constant(widen(value[lane])));
        let mut c = Arr::<C, _>::filled(zero);
        let mut point = Arr::<I, _>::filled(zero);
        let mut out = Arr::<O, _>::filled(zero);
        c.iter_mut()
            .zip(shared.iter().copied().chain(own))
            .for_each(|(c, value)| *c = value);
        (0..I::N)
            .for_each(|at| point[at] = Dual::new(widen(y[0][at][lane]), widen(y[1][at][lane])));
        kernel(&c, Dual::constant(widen(t[lane])), &point, &mut out);
        (0..O::N).for_each(|at| slopes[at][lane] = out[at].slope().to_f64());
    }
    slopes
}

/// The same in vectors, with the `kernel` for those. It falls back on the `wide` one where that is needed.
#[inline(always)]
pub fn slopes<C: Len, I: Len, O: Len, V: Narrow>(
    kernel: impl Fn(&[Dual<V>], Dual<V>, &[Dual<V>], &mut [Dual<V>]),
    (wide, shared): (Kernel<Dual<WideFloat>>, &[Dual<WideFloat>]),
    (is_wide, has_tails): (bool, bool),
    (c, t, y): (&[Dual<V>], V, &[Dual<V>]),
) -> Arr<O, V> {
    let zero = t.number(0.0);
    let mut out = Arr::<O, _>::filled(Dual::constant(zero));
    let mut slopes = Arr::filled(zero);
    let mut sum = zero;
    kernel(c, Dual::constant(t), y, &mut out);
    for at in 0..O::N {
        slopes[at] = out[at].slope();
        sum = sum + (slopes[at] + out[at].value);
    }
    if may_be_wrong(is_wide, has_tails, &[sum]) {
        let values = |x: Dual<V>| x.value.lanes();
        let own = mapped::<C, _, _>(c, values);
        let y = [
            mapped::<I, _, _>(y, values),
            mapped(y, |x| x.slope().lanes()),
        ];
        let wide = slopes_wide::<C, I, O>(
            wide,
            shared,
            (&own[shared.len()..], t.lanes(), [&y[0], &y[1]]),
        );
        (0..O::N).for_each(|at| slopes[at] = t.of(wide[at]));
    }
    slopes
}

/// A constant for all lanes.
#[inline(always)]
pub fn spread<V: Narrow>(like: V, constant: Dual<f64>) -> Dual<V> {
    constant.map(
        #[inline(always)]
        |value| like.number(value),
    )
}
