//! A sum's forces site by site: at one point, or at four nodes along the lanes. Any pattern of
//! indices is then as quick as any other.

use core::ops::Range;

use super::placed::{PlacedSum, VaryingView, moved};
use crate::contract::{SlotKind, Term};
use crate::number::{
    Arr, Cpu, Four, HiLo, LANES, Lanes, Len, N, Packed, Value, dispatch, unrolled,
};

/// The sites whose energies are added up before the sum goes on in double length.
const BLOCK: usize = 16;

/// For each entry of the `points`, adds what it drives to the same entry of `out`: −∂H/∂q for q, and
/// ∂H/∂p for p.
pub fn add_drives<K: Term>(
    term: &PlacedSum,
    sites: Range<usize>,
    cpu: Cpu,
    (times, points): (Four, &[Four]),
    out: &mut [Four],
) {
    dispatch!(cpu, isa => {
        let t = Lanes::new(isa, times);
        let out = &mut out[..points.len()];
        // Each site's forces are added one site late, so that nothing waits for a root or a quotient.
        let (mut late, mut held) = (None, Arr::<K::Slots, _>::filled(Lanes::zero(isa)));
        over_sites::<K, _, LANES>(Lanes::zero(isa), (term, sites), points, #[inline(always)] |c, z, site| {
            if let Some((gradient, site)) = late.replace((gradient::<K, _>(term, c, t, z), site)) {
                drive_holding(&gradient, &site, &mut held, out);
            }
        });
        if let Some((gradient, site)) = late {
            drive_holding(&gradient, &site, &mut held, out);
        }
    });
}

/// The same at one point. Returns the sum's share of H.
pub fn add_drive<K: Term>(
    term: &PlacedSum,
    sites: Range<usize>,
    (t, point): (f64, &[f64]),
    out: &mut [f64],
) -> HiLo {
    let out = out[..point.len()].as_chunks_mut().0;
    let mut energy = HiLo::ZERO;
    let mut block = 0.0;
    let mut count = 0;
    over_sites::<K, f64, 1>(
        0.0,
        (term, sites),
        point.as_chunks().0,
        #[inline(always)]
        |c, z, site| {
            drive::<K, f64, 1>(&gradient::<K, _>(term, c, t, z), &site, out);
            let mut value = [K::energy(c, t, z)];
            term.recompute_if_wrong::<K, N<1>, _>(energy_of::<K, _>, (c, t, z), &mut value);
            (block, count) = (block + value[0], count + 1);
            if count % BLOCK == 0 {
                energy = energy.plus(core::mem::take(&mut block).into());
            }
        },
    );
    energy.plus(block.into())
}

/// Its share of the sum of H's terms, and of their sizes. Rounding does not matter to their user.
pub fn terms<K: Term>(term: &PlacedSum, y: &[f64]) -> [f64; 2] {
    let mut sums = [0.0; 2];
    each_site::<K>(
        term,
        y,
        #[inline(always)]
        |c, z, _| {
            let mut terms = [0.0; 2];
            K::terms(c, 0.0, z, &mut terms);
            term.recompute_if_wrong::<K, N<2>, _>(K::terms, (c, 0.0, z), &mut terms);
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

/// For each slot of one site: its entry, if it is an anchor, and its coefficient.
pub struct Site<K: Term, V: Packed> {
    entries: Arr<K::Slots, usize>,
    coefficients: Arr<K::Slots, V>,
    /// Whether its run ends with it.
    is_last: bool,
}

impl<K: Term, V: Packed> Site<K, V> {
    #[inline(always)]
    pub fn forms<const WIDTH: usize>(&self, zero: V, points: &[[f64; WIDTH]]) -> Arr<K::Forms, V> {
        // Adding to −0 changes no number, so the optimiser leaves that out.
        let mut z = Arr::<K::Forms, _>::filled(zero.number(-0.0));
        unrolled::<K::Slots>(
            #[inline(always)]
            |at| {
                let kind = K::SLOTS[at];
                let entry = &points[self.entries[kind.anchor]..][..kind.span][kind.shift];
                let entry = if WIDTH == 1 {
                    zero.number(entry[0])
                } else {
                    zero.read(entry, 0)
                };
                z[kind.form] = add_times(z[kind.form], entry, kind, self.coefficients[at]);
            },
        );
        z
    }

    /// The entry of `out` that the slot `at` drives.
    #[inline(always)]
    fn place<'a, T>(&self, at: usize, out: &'a mut [T]) -> &'a mut T {
        let kind = K::SLOTS[at];
        &mut out[self.entries[kind.anchor]..][..kind.span][kind.shift]
    }

    /// Adds what it drives there to a `sum`.
    #[inline(always)]
    fn plus_drive(&self, at: usize, sum: V, gradient: &[V]) -> V {
        let kind = K::SLOTS[at];
        let slope = if kind.is_momentum {
            gradient[kind.form]
        } else {
            -gradient[kind.form]
        };
        add_times(sum, slope, kind, self.coefficients[at])
    }

    /// The errors of the forms, if each entry has this `error`.
    #[inline(always)]
    pub fn form_errors(&self, error: impl Fn(usize) -> f64) -> Arr<K::Forms, f64> {
        let mut errors = Arr::<K::Forms, f64>::default();
        for (at, kind) in K::SLOTS.iter().enumerate() {
            errors[kind.form] += self.coefficient(at).abs() * error(self.entry(at));
        }
        errors
    }

    #[inline(always)]
    pub fn coefficient(&self, at: usize) -> f64 {
        self.coefficients[at].lane(0)
    }

    /// The entry that the slot `at` reads.
    #[inline(always)]
    pub fn entry(&self, at: usize) -> usize {
        self.entries[K::SLOTS[at].anchor] + K::SLOTS[at].shift
    }
}

#[inline(always)]
fn gradient<K: Term, V: Packed>(term: &PlacedSum, c: &[V], t: V, z: &[V]) -> Arr<K::Forms, V> {
    let mut gradient = Arr::filled(t.number(0.0));
    term.gradient::<K, V>(c, t, z, &mut gradient);
    gradient
}

/// Adds what a `site` with this `gradient` drives to `out`.
#[inline(always)]
pub fn drive<K: Term, V: Packed, const WIDTH: usize>(
    gradient: &[V],
    site: &Site<K, V>,
    out: &mut [[f64; WIDTH]],
) {
    unrolled::<K::Slots>(
        #[inline(always)]
        |at| {
            let sum = site.place(at, out);
            site.plus_drive(at, gradient[0].read(sum, 0), gradient)
                .write(sum, 0);
        },
    );
}

/// The same, but what goes to an entry that all sites of a run share is `held` until its end. In memory, each site
/// would wait for the sum of the one before.
#[inline(always)]
fn drive_holding<K: Term, V: Packed>(
    gradient: &[V],
    site: &Site<K, V>,
    held: &mut [V],
    out: &mut [Four],
) {
    let mut has_runs = false;
    unrolled::<K::Slots>(
        #[inline(always)]
        |at| has_runs |= K::SLOTS[at].moves,
    );
    if !has_runs {
        return drive(gradient, site, out);
    }
    unrolled::<K::Slots>(
        #[inline(always)]
        |at| {
            if K::SLOTS[at].moves {
                let sum = site.place(at, out);
                site.plus_drive(at, gradient[0].read(sum, 0), gradient)
                    .write(sum, 0);
            } else {
                held[at] = site.plus_drive(at, held[at], gradient);
            }
        },
    );
    if site.is_last {
        unrolled::<K::Slots>(
            #[inline(always)]
            |at| {
                if !K::SLOTS[at].moves {
                    let sum = site.place(at, out);
                    (held[at] + held[at].read(sum, 0)).write(sum, 0);
                    held[at] = held[at].number(0.0);
                }
            },
        );
    }
}

/// `sum` + `value`·`coefficient`.
#[inline(always)]
pub fn add_times<V: Packed>(sum: V, value: V, kind: SlotKind, coefficient: V) -> V {
    match kind.sign {
        1 => sum + value,
        -1 => sum - value,
        _ => value.mul_add(coefficient, sum),
    }
}

/// Visits each site at the one point `y`. If that is empty, the forms are zero.
#[inline(always)]
pub fn each_site<K: Term>(
    term: &PlacedSum,
    y: &[f64],
    visit: impl FnMut(&[f64], &[f64], Site<K, f64>),
) {
    over_sites::<K, f64, 1>(0.0, (term, term.all_sites()), y.as_chunks().0, visit);
}

/// Visits each of some `sites`, with its constants and its forms.
#[inline(always)]
pub fn over_sites<K: Term, V: Packed, const WIDTH: usize>(
    zero: V,
    (term, sites): (&PlacedSum, Range<usize>),
    points: &[[f64; WIDTH]],
    mut visit: impl FnMut(&[V], &[V], Site<K, V>),
) {
    let shared = K::Constants::N - K::SiteValues::N;
    let slots = &term.slots[..K::Slots::N];
    let mut c = Arr::<K::Constants, _>::filled(zero);
    for at in 0..shared {
        c[at] = zero.number(term.constants[..shared][at]);
    }
    let mut coefficients = Arr::<K::Slots, _>::filled(zero);
    let mut strides = Arr::<K::Slots, isize>::default();
    for at in 0..K::Slots::N {
        (coefficients[at], strides[at]) = (zero.number(slots[at].coefficient), slots[at].stride);
    }
    let mut values = Arr::<K::SiteValues, _>::filled(VaryingView::default());
    for at in 0..K::SiteValues::N {
        values[at] = term.site_values[..K::SiteValues::N][at].values();
    }
    let mut first = 0;
    for run in term.runs::<K>() {
        let (skipped, end) = (
            sites.start.saturating_sub(first),
            run.len.min(sites.end.saturating_sub(first)),
        );
        first = first.saturating_add(run.len);
        if skipped >= end {
            continue;
        }
        let mut entries = Arr::<K::Slots, usize>::default();
        let mut own = Arr::<K::SiteValues, usize>::default();
        for at in 0..K::Slots::N {
            entries[at] = moved(
                run.starts[at],
                strides[at],
                usize::from(K::SLOTS[at].moves) * skipped,
            );
        }
        for at in 0..K::SiteValues::N {
            own[at] = moved(
                run.starts[K::Slots::N + at],
                values[at].stride,
                usize::from(K::VALUES_MOVE[at]) * skipped,
            );
            if !K::VALUES_MOVE[at] {
                c[shared + at] = zero.number(values[at].at(own[at]));
            }
        }
        for left in (0..end - skipped).rev() {
            for at in 0..K::SiteValues::N {
                if K::VALUES_MOVE[at] {
                    c[shared + at] = zero.number(values[at].at(own[at]));
                    own[at] = moved(own[at], values[at].stride, 1);
                }
            }
            let site = Site {
                entries,
                coefficients,
                is_last: left == 0,
            };
            let z = match WIDTH == 1 && points.is_empty() {
                true => Arr::filled(zero),
                false => site.forms(zero, points),
            };
            visit(&c, &z, site);
            for at in 0..K::Slots::N {
                if K::SLOTS[at].moves {
                    entries[at] = moved(entries[at], strides[at], 1);
                }
            }
        }
    }
}
