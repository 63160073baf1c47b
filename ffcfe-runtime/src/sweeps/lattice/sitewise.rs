//! A sum's forces site by site: at one point, or at four nodes along the lanes. Any pattern of
//! indices is then as quick as any other.

use super::placed::Placed;
use crate::contract::Term;
use crate::number::{Arr, Cpu, Four, HiLo, LANES, Lanes, Len, Packed, Value, dispatch};

/// The sites whose energies are added up before the sum goes on in double length.
const BLOCK: usize = 16;

/// For each entry of the `points`, adds what it drives to the same entry of `out`: −∂H/∂q for q, and
/// ∂H/∂p for p.
pub fn add_drives<K: Term>(term: &Placed, cpu: Cpu, times: Four, [points, out]: [&mut [Four]; 2]) {
    dispatch!(cpu, isa => over_sites::<K, _, LANES>(Lanes::new(isa, times), term, points, out));
}

/// The same at one point. Returns the sum's share of H.
pub fn add_drive<K: Term>(term: &Placed, t: f64, point: &[f64], out: &mut [f64]) -> HiLo {
    over_sites::<K, f64, 1>(t, term, point.as_chunks().0, out.as_chunks_mut().0)
}

#[inline(always)]
fn over_sites<K: Term, V: Packed + Value, const WIDTH: usize>(
    t: V,
    term: &Placed,
    points: &[[f64; WIDTH]],
    out: &mut [[f64; WIDTH]],
) -> HiLo {
    let (zero, out) = (t.number(0.0), &mut out[..points.len()]);
    let (shared, slots) = (K::Constants::N - K::SITE_VALUES, &term.slots[..K::Slots::N]);
    let mut c = Arr::<K::Constants, _>::filled(zero);
    for at in 0..shared {
        c[at] = zero.number(term.constants[at]);
    }
    let mut factors = Arr::<K::Slots, _>::filled([zero; 2]);
    let mut strides = Arr::<K::Slots, isize>::default();
    for at in 0..K::Slots::N {
        factors[at] = [
            zero.number(slots[at].coefficient),
            zero.number(slots[at].drive()),
        ];
        strides[at] = slots[at].stride;
    }
    let (mut energy, mut block) = (HiLo::ZERO, 0.0);
    for run in term.runs() {
        let mut entries = Arr::<K::Slots, usize>::default();
        entries.copy_from_slice(&run.starts[..K::Slots::N]);
        for site in run.sites {
            for at in 0..K::SITE_VALUES {
                c[shared + at] = zero.number(term.site_values[at][site]);
            }
            let [mut z, mut gradient] = [Arr::<K::Forms, _>::filled(zero); 2];
            for at in 0..K::Slots::N {
                let (form, entry) = (K::FORMS[at], zero.read(&points[entries[at]], 0));
                z[form] = match at > 0 && K::FORMS[at - 1] == form {
                    true => entry.mul_add(factors[at][0], z[form]),
                    false => entry * factors[at][0],
                };
            }
            K::gradient(&c, t, &z, &mut gradient);
            for at in 0..K::Slots::N {
                let sum = &mut out[entries[at]];
                (gradient[K::FORMS[at]].mul_add(factors[at][1], zero.read(sum, 0))).write(sum, 0);
                entries[at] = entries[at].wrapping_add_signed(strides[at]);
            }
            if const { WIDTH == 1 } {
                block += K::energy(&c, t, &z).lanes()[0];
                if site % BLOCK == 0 {
                    energy = energy.plus(core::mem::take(&mut block).into());
                }
            }
        }
    }
    energy.plus(block.into())
}
