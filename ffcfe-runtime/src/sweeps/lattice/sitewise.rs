//! A sum's forces site by site: at one point, or at four nodes along the lanes. Any pattern of
//! indices is then as quick as any other.

use super::placed::{Placed, moved};
use crate::contract::Term;
use crate::number::{Arr, Cpu, Four, HiLo, LANES, Lanes, Len, N, Packed, Value, dispatch};

/// The sites whose energies are added up before the sum goes on in double length.
const BLOCK: usize = 16;

/// For each entry of the `points`, adds what it drives to the same entry of `out`: −∂H/∂q for q, and
/// ∂H/∂p for p.
pub fn add_drives<K: Term>(term: &Placed, cpu: Cpu, times: Four, [points, out]: [&mut [Four]; 2]) {
    dispatch!(cpu, isa => {
        let (t, out) = (Lanes::new(isa, times), &mut out[..points.len()]);
        over_sites::<K, _, LANES>(Lanes::zero(isa), term, points, #[inline(always)] |c, z, entries, drives| {
            drive::<K, _, LANES>(term, (c, t, z), (entries, drives), out);
        });
    });
}

/// The same at one point. Returns the sum's share of H.
pub fn add_drive<K: Term>(term: &Placed, t: f64, point: &[f64], out: &mut [f64]) -> HiLo {
    let out = out[..point.len()].as_chunks_mut().0;
    let (mut energy, mut block, mut count) = (HiLo::ZERO, 0.0, 0);
    over_sites::<K, f64, 1>(
        0.0,
        term,
        point.as_chunks().0,
        #[inline(always)]
        |c, z, entries, drives| {
            drive::<K, f64, 1>(term, (c, t, z), (entries, drives), out);
            let mut value = [K::energy(c, t, z)];
            term.mend::<K, N<1>, _>(energy_of::<K, _>, (c, t, z), &mut value);
            (block, count) = (block + value[0], count + 1);
            if count % BLOCK == 0 {
                energy = energy.plus(core::mem::take(&mut block).into());
            }
        },
    );
    energy.plus(block.into())
}

/// Its share of the sum of H's terms, and of their sizes. Rounding does not matter to their user.
pub fn terms<K: Term>(term: &Placed, y: &[f64]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    over_sites::<K, f64, 1>(
        0.0,
        term,
        y.as_chunks().0,
        #[inline(always)]
        |c, z, _, _| {
            let mut terms = [0.0; 2];
            K::terms(c, 0.0, z, &mut terms);
            term.mend::<K, N<2>, _>(K::terms, (c, 0.0, z), &mut terms);
            sums = [sums[0] + terms[0], sums[1] + terms[1]];
        },
    );
    sums
}

/// V as a kernel with one output.
#[inline(always)]
pub fn energy_of<K: Term, V: Value>(c: &[V], t: V, z: &[V], out: &mut [V]) {
    out[0] = K::energy(c, t, z);
}

/// Adds what the site with these constants and forms drives to the `entries` of `out`.
#[inline(always)]
fn drive<K: Term, V: Packed, const WIDTH: usize>(
    term: &Placed,
    (c, t, z): (&[V], V, &[V]),
    (entries, drives): (&[usize], &[V]),
    out: &mut [[f64; WIDTH]],
) {
    let mut gradient = Arr::<K::Forms, _>::filled(t.number(0.0));
    term.gradient::<K, V>(c, t, z, &mut gradient);
    for at in 0..K::Slots::N {
        let sum = &mut out[entries[at]];
        (gradient[K::FORMS[at]].mul_add(drives[at], t.read(sum, 0))).write(sum, 0);
    }
}

/// Visits each site's constants and forms, and its slots' entries and drives.
#[inline(always)]
fn over_sites<K: Term, V: Packed, const WIDTH: usize>(
    zero: V,
    term: &Placed,
    points: &[[f64; WIDTH]],
    mut visit: impl FnMut(&[V], &[V], &[usize], &[V]),
) {
    let (shared, slots) = (
        K::Constants::N - K::SiteValues::N,
        &term.slots[..K::Slots::N],
    );
    let mut c = Arr::<K::Constants, _>::filled(zero);
    for at in 0..shared {
        c[at] = zero.number(term.constants[at]);
    }
    let mut coefficients = Arr::<K::Slots, _>::filled(zero);
    let (mut drives, mut strides) = (coefficients, Arr::<K::Slots, isize>::default());
    for at in 0..K::Slots::N {
        coefficients[at] = zero.number(slots[at].coefficient);
        (drives[at], strides[at]) = (zero.number(slots[at].drive()), slots[at].stride);
    }
    let values = &term.site_values[..K::SiteValues::N];
    for run in term.runs() {
        let mut entries = Arr::<K::Slots, usize>::default();
        entries.copy_from_slice(&run.starts[..K::Slots::N]);
        let own = &run.starts[K::Slots::N..][..K::SiteValues::N];
        for along in 0..run.len {
            for at in 0..K::SiteValues::N {
                let value = &values[at];
                c[shared + at] = zero.number(value.at(moved(own[at], value.stride, along)));
            }
            let mut z = Arr::<K::Forms, _>::filled(zero);
            for at in 0..K::Slots::N {
                let (form, entry) = (K::FORMS[at], zero.read(&points[entries[at]], 0));
                z[form] = match at > 0 && K::FORMS[at - 1] == form {
                    true => entry.mul_add(coefficients[at], z[form]),
                    false => entry * coefficients[at],
                };
            }
            visit(&c, &z, &entries, &drives);
            for at in 0..K::Slots::N {
                entries[at] = entries[at].wrapping_add_signed(strides[at]);
            }
        }
    }
}
