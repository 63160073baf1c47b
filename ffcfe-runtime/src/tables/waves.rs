//! The basis of a long step before it is made orthonormal, from the compiler's closed forms.

use core::f64::consts::PI;

use super::Matrix;
use super::two_scale::{TwoScaleNode, for_each_node};
use crate::contract::{Long, MAX_STAGES, Row, TwoScaleRule, Wave};
use crate::number::{HiLo, Isa, LANES, Lanes, splat};

pub(super) type HiLoLanes<S> = HiLo<Lanes<S>>;
pub(super) type HiLoRow<S> = [HiLoLanes<S>; MAX_STAGES];

/// The most powers of t beside one harmonic.
const MOST_POWERS: usize = MAX_STAGES / 2;

#[derive(Clone, Copy)]
pub(super) struct Waves {
    long: &'static Long,
    two_scale: &'static TwoScaleRule,
    /// The change of the phase over a step.
    kappa: HiLo,
    /// 1, 1/ν, 1/ν², ….
    inverses: [HiLo; MOST_POWERS + 1],
}

impl Waves {
    pub fn new(long: &'static Long, is_small: bool, nu: HiLo) -> Self {
        let inverse = nu.inverse();
        let mut inverses = [HiLo::from(1.0); MOST_POWERS + 1];
        (0..MOST_POWERS).for_each(|k| inverses[k + 1] = inverses[k] * inverse);
        Self {
            long,
            two_scale: if is_small { &long.small } else { &long.exact },
            kappa: long.unit * nu,
            inverses,
        }
    }

    /// The radians of the highest harmonic over a step.
    pub fn radians(&self) -> f64 {
        self.kappa.hi * self.long.basis.last().map_or(0, |wave| wave.harmonic) as f64
    }

    /// The point of the step itself at `offset` from its middle.
    pub fn on_line(&self, offset: HiLo) -> TwoScaleNode {
        TwoScaleNode {
            offset,
            turn: (self.kappa * offset).turn(),
            weight: HiLo::ZERO,
        }
    }

    /// Writes one node of each of the two-scale rule's pairs, and returns those.
    pub fn nodes<'a>(&self, scratch: &'a mut [TwoScaleNode]) -> &'a [TwoScaleNode] {
        let mut count = 0;
        for_each_node(self.two_scale, self.kappa, &mut |node| {
            scratch[count] = node;
            count += 1;
        });
        &scratch[..count]
    }

    /// The functions or their `integrals` at up to four `nodes`.
    #[inline(always)]
    pub fn values<S: Isa>(&self, isa: S, nodes: &[TwoScaleNode], integrals: bool) -> HiLoRow<S> {
        let s = gather(isa, nodes, |node| node.offset);
        let [cos, sin] = [
            gather(isa, nodes, |node| node.turn[0]),
            gather(isa, nodes, |node| node.turn[1]),
        ];
        let zero = splat(isa, HiLo::ZERO);
        let one = splat(isa, 1.0.into());
        let mut powers = [one; MAX_STAGES + 1];
        for k in 0..MAX_STAGES {
            powers[k + 1] = powers[k].times::<S>(s);
        }
        let mut row = [zero; MAX_STAGES];
        let mut harmonic = 0;
        let mut turn = [one, zero];
        for (i, wave) in self.long.basis.iter().enumerate() {
            for _ in core::mem::replace(&mut harmonic, wave.harmonic)..wave.harmonic {
                let re = turn[0].times::<S>(cos).plus(-turn[1].times::<S>(sin));
                let im = turn[0].times::<S>(sin).plus(turn[1].times::<S>(cos));
                turn = [re.normalised(), im.normalised()];
            }
            let parts = [turn[0], turn[1], -turn[0], -turn[1]];
            if !integrals {
                row[i] = powers[wave.power].times::<S>(parts[wave.quarters]);
            }
            for term in if integrals {
                self.long.integral[i]
            } else {
                &[]
            } {
                let factor = splat(isa, term.factor.times::<S>(self.inverses[term.divisions]));
                row[i] = row[i]
                    .plus(
                        powers[term.power]
                            .times::<S>(parts[term.quarters])
                            .times::<S>(factor),
                    )
                    .normalised();
            }
        }
        row
    }

    /// The T with bⱼ(s + 1) = Σᵢ `T[j][i]` bᵢ(s).
    pub fn shift(&self) -> Matrix {
        let mut shift = Matrix::default();
        let [cos, sin] = self.kappa.turn();
        let angle = libm::atan2(sin.hi, cos.hi);
        for (j, from) in self.long.basis.iter().enumerate() {
            let is_part =
                |(_, to): &(usize, &Wave)| to.harmonic == from.harmonic && to.power <= from.power;
            for (i, to) in self.long.basis.iter().enumerate().filter(is_part) {
                let binomial =
                    (0..to.power).fold(1, |product, k| product * (from.power - k) / (k + 1));
                let quarters = from.quarters as f64 - to.quarters as f64;
                shift[j][i] =
                    binomial as f64 * libm::cos(from.harmonic as f64 * angle - quarters * PI / 2.0);
            }
        }
        shift
    }

    /// For a function with these `coefficients`: by how much ν is off, as a quotient. The lowest
    /// harmonic is (a + bs)e^iKθ + …, and a frequency that is δ higher gives b = iδa.
    pub fn detuning(&self, coefficients: &Row) -> [f64; 2] {
        let waves = || self.long.basis.iter().zip(coefficients);
        let harmonic = lowest_harmonic(self.long);
        let mut amplitudes = [[0.0; 2]; MOST_POWERS];
        for (wave, coefficient) in waves().filter(|(wave, _)| wave.harmonic == harmonic) {
            amplitudes[wave.power][wave.quarters % 2] =
                [1.0, -1.0, -1.0, 1.0][wave.quarters] * coefficient;
        }
        let [a, b, ..] = amplitudes;
        let multiple = self.long.unit.hi * harmonic as f64;
        [
            (b[1] * a[0] - b[0] * a[1]) / multiple,
            a[0] * a[0] + a[1] * a[1],
        ]
    }
}

/// The best ν that is at most `nu`.
///
/// With m powers of t alone and n beside the lowest wave, a long step's error has the factor
/// tan((ν + (m + n)π)/2). So this is near a zero of that, but off it: there every step would meet the
/// same phases, and its errors would add up. A third of a large one is near such a zero too.
pub(super) fn favourable(long: &Long, nu: f64) -> f64 {
    const OFFSET: f64 = 0.4;
    let lowest = lowest_harmonic(long);
    let count = |harmonic| {
        long.basis
            .iter()
            .filter(|wave| wave.harmonic == harmonic)
            .count()
    };
    let multiple = long.unit.hi * lowest as f64;
    let parity = (count(0) + count(lowest) / 2) % 2;
    let unit = if nu * multiple > 72.0 { 3.0 * PI } else { PI };
    let turns = libm::floor(((nu * multiple + OFFSET) / unit - parity as f64) / 2.0);
    ((2.0 * turns + parity as f64) * unit - OFFSET) / multiple
}

fn lowest_harmonic(long: &Long) -> usize {
    long.basis
        .iter()
        .map(|wave| wave.harmonic)
        .find(|&harmonic| harmonic > 0)
        .unwrap_or(1)
}

/// One `part` of each of the first four `items`, or zeros where there are none.
#[inline(always)]
pub(super) fn gather<S: Isa, T>(isa: S, items: &[T], part: impl Fn(&T) -> HiLo) -> HiLoLanes<S> {
    let four = HiLo::from_fn(|k| {
        items[..items.len().min(LANES)]
            .get(k)
            .map_or(HiLo::ZERO, &part)
    });
    Lanes::load_hi_lo(isa, &four)
}
