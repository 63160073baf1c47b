//! The engine's side of a checkpoint. Factors are not stored, but made again from their anchor.

use super::{Host, Large, Plan, Recipe};
use crate::engine::Memory;
use crate::number::Real;
use crate::solve::{Frame, Preconditioner};
use crate::state::convert;
use crate::{Error, Stats};

/// Leads [`Memory::warm`].
const LAYOUT: f64 = 4.0;
const FIRST: [Option<Preconditioner>; 3] = [
    Some(Preconditioner::Standing),
    Some(Preconditioner::Newton),
    None,
];

impl<T: Real, H: Host, R: Recipe> Large<T, H, R> {
    pub(super) fn memory(&self) -> Memory {
        let Plan {
            order,
            first,
            anchor_time,
            baseline,
        } = self.plan;
        let first = FIRST
            .iter()
            .position(|&choice| choice == first)
            .unwrap_or(0);
        Memory {
            hi: self.hi.clone(),
            lo: self.lo.clone(),
            start: self.start.clone(),
            gamma: self
                .gamma
                .chunks_exact(self.layout.stride)
                .flat_map(|row| &row[..self.hi.len()])
                .copied()
                .collect(),
            warm: [
                &[
                    LAYOUT,
                    order as f64,
                    first as f64,
                    anchor_time,
                    baseline as f64,
                ],
                &self.anchor[..],
            ]
            .concat(),
        }
    }

    pub(super) fn recall(&mut self, memory: &Memory, short: Option<f64>) -> Result<(), Error> {
        self.short_shape = short
            .map(|h| {
                self.recipe
                    .compute(&self.settings, h, &mut self.short_tables)
            })
            .transpose()?;
        self.hi.copy_from_slice(&memory.hi);
        self.lo.copy_from_slice(&memory.lo);
        self.start.copy_from_slice(&memory.start);
        for (row, saved) in self
            .gamma
            .chunks_exact_mut(self.layout.stride)
            .zip(memory.gamma.chunks_exact(self.hi.len()))
        {
            row[..saved.len()].copy_from_slice(saved);
        }
        convert(&self.hi, &mut self.state);
        self.plan = Plan::COLD;
        if let [LAYOUT, order, first, anchor_time, baseline, ref anchor @ ..] = memory.warm[..]
            && anchor.len() == self.anchor.len()
        {
            let first = FIRST[first as usize % FIRST.len()];
            self.plan = Plan {
                order: order as usize,
                first,
                anchor_time,
                baseline: u64::from(baseline as u32),
            };
            self.anchor.copy_from_slice(anchor);
        }
        if self.plan.first == Some(Preconditioner::Newton) {
            let (t, tables) = (self.plan.anchor_time, self.tables.view());
            let frame = Frame {
                t,
                h: self.settings.h,
                tables,
                layout: self.layout,
                hi: &self.hi,
                lo: &self.lo,
            };
            self.host.with_equations(|equations| {
                equations.linearise(&frame, &self.anchor, &mut Stats::default())
            });
        }
        Ok(())
    }
}
