//! A bound on every labelling that begins with some steps, for an affine head on a maximum pool.

use fearless_simd::Simd;

use super::{Evaluator, Schedule};
use crate::enumerate::visitor::Unfinished;
use crate::simd::{Single, vectorised};

/// The settled atoms and the plain pass take one margin. The rest covers the bounds on the other
/// atoms, whose sums in double precision are a few times as long and as large as the plain pass's.
const MARGINS: f64 = 20.0;

impl Evaluator<'_, Single> {
    /// Takes the place of an [update](Self::update), for the steps that are decided.
    pub(in crate::enumerate) fn ceiling(
        &mut self,
        it: &impl Unfinished,
        schedule: &Schedule,
    ) -> f64 {
        let (graph, lines) = (it.graph(), self.pooled_lines);
        let changed = if self.make_room() { 0 } else { it.first_changed() }..it.decided();
        let (settled, open) = schedule.settling(self.inner.len(), &(changed.end..it.steps().len()));
        vectorised!(self.level, simd => {
            self.pool(simd, graph, it.types(), |depth| schedule.settling(depth, &changed));
            // The total of all atoms is not yet in use, unless it is this one.
            self.pooled.copy_within(settled * lines..(settled + 1) * lines, graph.atoms * lines);
            let peaks = &mut self.pooled[graph.atoms * lines..][lines / 2..lines];
            let gain = it.prospect(open, peaks);
            let estimate = self.read_out(simd, graph.atoms);
            estimate.score + gain + MARGINS * estimate.margin
        })
    }
}
